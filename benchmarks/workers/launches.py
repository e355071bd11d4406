"""Count the launches and the blocking reads of each step, on the GPU's schedule."""

import json
import os
import sys
from unittest.mock import patch

import pyopencl as cl

from benchmarks.workers.steps import Stepper, case_parser
from runtime.case import load_case
from runtime.errors import RunError


def main() -> None:
    parser = case_parser()
    parser.add_argument("--steps", type=int, required=True)
    arguments = parser.parse_args()
    os.environ["STENCILGEN_SCHEDULE"] = "gpu"
    stepper, steps, reads = Stepper(load_case(arguments.case, arguments.set), None), [], []
    stepper.advance(1)  # It adjusts the initial wind too.
    for _ in range(arguments.steps):
        with (
            patch.object(cl, "enqueue_nd_range_kernel", wraps=cl.enqueue_nd_range_kernel) as launch,
            patch.object(cl, "enqueue_copy", wraps=cl.enqueue_copy) as copy,
        ):
            substeps = stepper.advance(1).substeps
        steps.append((launch.call_count, substeps))
        reads.append(sum(call.kwargs.get("is_blocking", True) for call in copy.call_args_list))
    print(json.dumps({"launches": max(steps)[0], "substeps": max(steps)[1], "reads": max(reads)}))


if __name__ == "__main__":
    try:
        main()
    except RunError as error:
        sys.exit(str(error))

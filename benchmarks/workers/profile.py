"""Time each kernel of a case, count its work, and measure the machine's limits in the same process."""

import json
import sys
from dataclasses import asdict

from benchmarks.workers.limits import measure_machine
from benchmarks.workers.steps import WARMING_STEPS, Stepper, case_parser
from runtime.case import Case, load_case
from runtime.driver.profile import FIRST_LAUNCHES, profiling
from runtime.errors import RunError
from stencilgen.build import load_model
from stencilgen.lowering.collect import all_kernels
from stencilgen.lowering.optimise import optimise
from stencilgen.lowering.specialise import specialise
from stencilgen.show.cost import operations, words_moved


def work_per_point(case: Case, launched: set[str]) -> dict[str, dict[str, int]]:
    """For the launches that come from a spec; those that move ghosts and merge cells have no count."""
    work = {}
    for kernel in all_kernels(load_model(case.numerics.scheme).program()):
        for variant, assignments in specialise(kernel).parts.items():
            if (name := f"{kernel.name}_{variant}") in launched:
                work[name] = {
                    "operations": operations(optimise(assignments)).total(),
                    "bytes": 4 * words_moved(assignments),
                }
    return work


def main() -> None:
    parser = case_parser()
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--beyond-cache", type=int, required=True, help="values in an array that no cache holds")
    arguments = parser.parse_args()
    case = load_case(arguments.case, arguments.set)
    stepper = Stepper(case, threads=1)
    stepper.advance(WARMING_STEPS)
    with profiling(stepper.solver) as timings:
        stepper.advance(1)  # Its launches are mostly counted as first ones, which would skew the shares.
        timings.clear()
        timed = stepper.advance(arguments.steps)
    timings.pop(FIRST_LAUNCHES, None)
    sizes = {"cache": round(timed.air_cells), "memory": arguments.beyond_cache}
    limits = measure_machine(stepper.solver.device, sizes)
    work = work_per_point(case, set(timings))
    kernels = {name: asdict(timing) | work.get(name, {}) for name, timing in timings.items()}
    print(json.dumps({"limits": limits, "kernels": kernels}))


if __name__ == "__main__":
    try:
        main()
    except RunError as error:
        sys.exit(str(error))

"""Time the step loop alone: no start-up, compilation or output."""

import argparse
import json
import math
import sys
from dataclasses import asdict
from time import perf_counter

import numpy as np

from benchmarks.processes import Stepping
from runtime.case import Case, load_case
from runtime.device.mpi import comm_world
from runtime.driver.instability import finish_step
from runtime.driver.plan import build_solver, plan_run
from runtime.errors import RunError, UnstableError
from runtime.stepping.clock import Clock
from runtime.stepping.limits import measure_limits
from stencilgen.substeps import substeps_in

#: Within this many, steps grow to their full length and the runtime finds the fastest order of its work.
WARMING_STEPS = 15


class Stepper:
    def __init__(self, case: Case, threads: int | None, device: str | None = "cpu") -> None:
        self.plan = plan_run(case, comm_world(), lambda _: None)
        self.solver = build_solver(self.plan, comm_world(), device, threads)
        self.limits = measure_limits(self.solver)
        self.clock = Clock.at_start(self.solver, self.limits)

    def _step(self, stop: float) -> int:
        """All that a run does in a step. Gives the number of substeps."""
        solver, fixed = self.solver, self.plan.case.time.step
        length, substep = self.clock.choose(self.limits, fixed, stop), self.limits.substep_for(fixed)
        levels = self.limits.two_stage_levels(length)
        ending = solver.begin_step(self.clock.time, length, substep, levels, self.limits.zeros)
        self.limits, share = finish_step(solver, ending)  # It waits for the device, and for every rank.
        if not share < 1:
            raise UnstableError(f"The flow became unstable in step {self.clock.steps + 1}.")
        self.clock.advance(length, stop)
        return sum(substeps_in(stage, length, substep).taken for stage in solver.manifest.stages)

    def advance(self, steps: float = math.inf, simulated: float = math.inf) -> Stepping:
        """Until the first of the two is reached."""
        start, taken, substeps, began = self.clock.time, 0, 0, perf_counter()
        while taken < steps and self.clock.time < start + simulated:
            substeps += self._step(start + simulated)
            taken += 1
        seconds, tree = perf_counter() - began, self.plan.tree
        air = sum(float(grid.air[grid.active].sum(dtype=np.float64)) for grid in tree.grids)
        return Stepping(seconds, self.clock.time - start, taken, substeps, air, int(tree.cubes), list(tree.site.cells))


def case_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser()
    parser.add_argument("case")
    parser.add_argument("--set", action="append", default=[])
    return parser


def main() -> None:
    parser = case_parser()
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--untimed", type=int, default=WARMING_STEPS, help="steps; the first compiles the kernels")
    length = parser.add_mutually_exclusive_group(required=True)
    length.add_argument("--steps", type=int, default=math.inf)
    length.add_argument("--simulated", type=float, default=math.inf, help="seconds")
    arguments = parser.parse_args()
    with comm_world().failing_together():
        stepper = Stepper(load_case(arguments.case, arguments.set), arguments.threads, arguments.device)
        stepper.advance(arguments.untimed)
        timed = stepper.advance(arguments.steps, arguments.simulated)
    if comm_world().rank == 0:
        print(json.dumps(asdict(timed)))


if __name__ == "__main__":
    try:
        main()
    except RunError as error:
        sys.exit(str(error))

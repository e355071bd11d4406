"""A run on a solver that is ready: from time zero or a checkpoint, to the end or a signal."""

import math
from contextlib import closing
from functools import partial
from pathlib import Path

from runtime.case import Case
from runtime.driver.instability import whereabouts, worst_state
from runtime.driver.plan import Plan
from runtime.driver.progress import Progress
from runtime.driver.signals import stop_requests
from runtime.driver.summary import describe_step
from runtime.driver.time_loop import TimeLoop
from runtime.output import Checkpoint
from runtime.output.products import products_of
from runtime.output.recorder import Recorder
from runtime.stepping.clock import Clock
from runtime.stepping.ground_heat import GroundHeat
from runtime.stepping.large_scale import LargeScale
from runtime.stepping.limits import Limits, measure_limits, rounded_down
from runtime.stepping.solver import Solver
from runtime.text import printable

_GUARD = "Guard a division, root or logarithm with where or larger."


def run_solver(plan: Plan, solver: Solver, path: Path, checkpoint: Checkpoint | None, progress: Progress) -> TimeLoop:
    case, products = plan.case, partial(products_of, plan.case, solver, plan.roughness, plan.pace.crossing)
    recorder = Recorder(plan.completed_case, plan.identity, solver, path, products)
    with stop_requests() as stop_request, closing(recorder), closing(progress):
        large_scale = LargeScale(solver, plan.base)
        ground_heat = GroundHeat(solver, case, plan.base)
        restored = recorder.restore(checkpoint) if checkpoint else None
        for forcing in (large_scale, ground_heat):
            forcing.reach(restored.time if restored else 0.0)
        limits = measure_limits(solver)
        _require_sound_start(case, solver, limits)
        clock = restored or Clock.at_start(solver, limits)
        if checkpoint is None or checkpoint.header["fixed_step"] != case.time.step:
            _require_stable_step(case, limits)
        progress.say(describe_step(case.time.step, limits))
        if checkpoint:
            for note in (*checkpoint.notes, f"Restart  from {clock.time:g} s, in {checkpoint.path}"):
                progress.say(printable(note, 2000))
            recorder.resume(clock.time, progress.say)
        else:
            recorder.create(progress.say)
            for product in recorder.products.values():
                product.observe(0.0, 0.0)
        if checkpoint is None or clock.time == case.time.duration:
            recorder.record(clock.time)
        loop = TimeLoop(case, solver, recorder, clock, progress, large_scale, ground_heat)
        loop.to_the_end(limits, stop_request)
    return loop


def _require_sound_start(case: Case, solver: Solver, limits: Limits) -> None:
    state, share = worst_state(solver)
    if share >= 1 or not limits.safe > 0:
        key, cure = "physics.equations", "Make the initial disturbance weaker."
        if case.physics.equations and share < 1:
            raise case.error(key, f"the rate of the limit '{limits.binding}' is not finite at the start. {_GUARD}")
        if case.physics.equations and math.isinf(share):
            cure = f"It is not a finite number. {_GUARD}"
        if not case.physics.equations:
            key = "atmosphere.theta_perturbation"
            if case.atmosphere.theta_perturbation is None and case.parameters:
                key, cure = "parameters", f"Check the value and sign of {', '.join(case.parameters)}."
        raise case.error(
            key,
            f"the initial {solver.manifest.label(state.field)} is beyond what the model can hold "
            f"at {whereabouts(solver, state)[0]}. " + cure,
        )


def _require_stable_step(case: Case, limits: Limits) -> None:
    for name, longest in sorted(limits.stable.items(), key=lambda item: item[1]):
        if case.time.step is not None and case.time.step > longest:
            advised = rounded_down(limits.as_time_step(limits.safe))
            raise case.error(
                "time.step",
                f"{case.time.step:g} s is above the limit of {rounded_down(longest):g} s that {name} sets. "
                f"Leave it out, so that the step adapts, or use at most {advised:g}.",
            )

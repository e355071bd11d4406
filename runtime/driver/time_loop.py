"""The step loop."""

import math
from dataclasses import dataclass
from functools import cached_property
from threading import Event
from time import monotonic

from runtime.case import Case
from runtime.driver.instability import finish_step, likely_cause, replay_to_onset, suspects, whereabouts, worst_state
from runtime.driver.progress import Progress
from runtime.errors import UnstableError
from runtime.output.recorder import Recorder
from runtime.stepping.clock import Clock, next_multiple, reached
from runtime.stepping.ground_heat import GroundHeat
from runtime.stepping.large_scale import LargeScale
from runtime.stepping.limits import Limits, measure_limits
from runtime.stepping.overruns import Overruns
from runtime.stepping.solver import Solver
from runtime.stepping.state import undo_step
from runtime.text import printable

#: Seconds of wall time after which a checkpoint is written, whatever the case says.
CHECKPOINT_AFTER = 1800


@dataclass
class TimeLoop:
    """The steps depend on the state and the clock alone, so a run that is stopped and continued takes the same."""

    case: Case
    solver: Solver
    recorder: Recorder
    clock: Clock
    progress: Progress
    large_scale: LargeScale
    ground_heat: GroundHeat

    @property
    def is_finished(self) -> bool:
        steadiness = self.recorder.steadiness
        return self.clock.time >= self.case.time.duration or bool(steadiness and steadiness.is_reached)

    def to_the_end(self, limits: Limits, stop_request: Event) -> None:
        """Or until a stop is requested on any rank. `limits` are those of the present state."""
        clock, duration, output = self.clock, self.case.time.duration, self.case.output
        last_saved = monotonic()
        while not self.is_finished:
            if self.large_scale.reach(clock.time) | self.ground_heat.reach(clock.time):
                limits = measure_limits(self.solver)
            record_time = min(next_multiple(clock.time, output.interval), duration)
            checkpoint_time = min(next_multiple(clock.time, output.checkpoint_interval), duration)
            stops = [product.next_stop(clock.time) for product in self.recorder.products.values()]
            stop = min(record_time, checkpoint_time, self.large_scale.next_time, self.ground_heat.next_time, *stops)
            limits = self._step(limits, duration if reached(stop, duration) else stop)

            own = stop_request.is_set(), monotonic() - last_saved > CHECKPOINT_AFTER
            stopping, overdue = map(any, zip(*self.solver.comm.allgather(own), strict=True))
            if self.is_finished:
                self.recorder.conclude(clock.time)
            if self.is_finished or reached(clock.time, record_time):
                self.recorder.record(clock.time)
            if stopping or overdue or self.is_finished or reached(clock.time, checkpoint_time):
                self.recorder.checkpoint(clock)
                last_saved = monotonic()
            if stopping:
                return

    @cached_property
    def _overruns(self) -> Overruns:
        return Overruns(self.solver, self.case.time.duration, self.case.time.step is not None)

    def _step(self, limits: Limits, stop: float) -> Limits:
        """Take one step, and give the limits on the next."""
        solver, clock, fixed = self.solver, self.clock, self.case.time.step
        length = clock.choose(self._overruns.bounded(limits), fixed, stop)
        substep, levels = limits.substep_for(fixed), limits.two_stage_levels(length)
        ending = solver.begin_step(clock.time, length, substep, levels, limits.zeros)
        next_limits, share = finish_step(solver, ending)
        has_failed = share >= 1 or not next_limits.safe > 0
        if self._overruns.has_happened(length, limits, next_limits):
            if self._overruns.take_back(clock, length, limits, has_failed):
                return limits
            raise self._give_up(limits if has_failed else next_limits, length)
        if has_failed:
            raise self._give_up(limits, length)
        clock.advance(length, stop)
        for product in self.recorder.products.values():
            product.observe(clock.time, length)
        limit, settling = "time.step" if fixed else limits.binding, self.recorder.steadiness
        self.progress.show(clock.time, self.case.time.duration, length, limit, settling.status if settling else None)
        return next_limits

    def _give_up(self, limits: Limits, length: float) -> UnstableError:
        clock, substep, levels = self.clock, limits.substep_for(self.case.time.step), limits.two_stage_levels(length)
        replay_to_onset(self.solver, lambda: self.solver.step(clock.time, length, substep, levels))
        entry, share = worst_state(self.solver)
        field = entry.field
        position, near = whereabouts(self.solver, entry)
        units = self.solver.manifest.quantities[field].units
        fate = f"reached {share * entry.bound:.3g} {units}" if math.isfinite(share) else "is no longer a number"
        cause = likely_cause(self.case, limits, limits.as_time_step(length, self.case.time.step), near)
        cause += suspects(entry, share)
        undo_step(self.solver)
        self.recorder.record(clock.time)
        return UnstableError(
            f"The flow became unstable at {clock.time + length:.6g} s, in step {clock.steps + 1}: "
            f"{self.solver.manifest.label(field)} {fate} at {position}.\n"
            f"Likely cause: {cause}\n"
            f"The last good state, at {clock.time:.6g} s, is the last record of {printable(self.recorder.path, 1000)}."
        )

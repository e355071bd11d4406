"""Notice a step that turns out to have been too long for a limit of the user's.

A rate that is zero at rest allows any step, so each step is also held to the limit of the state that it reached.
"""

import math
from dataclasses import replace

from runtime.stepping.clock import Clock
from runtime.stepping.limits import Limits
from runtime.stepping.solver import Solver
from runtime.stepping.state import state_of, undo_step

#: Shares of the run: a step while no limit has a rate, and the shortest that is tried.
_BLIND_STEP, _LEAST_STEP = 1e-3, 1e-9
#: A step under this share of the limit was not set by it.
_SLACK = 0.1
#: A limit that sets the step and then falls, this often within so many steps, belongs to an unstable flow.
_MOST_FALLS, _WITHIN = 3, 50


class Overruns:
    def __init__(self, solver: Solver, duration: float, is_fixed: bool) -> None:
        self._solver, self._duration, self._is_fixed = solver, duration, is_fixed
        self._names = [limit.name for limit in solver.manifest.limits if limit.origin and limit.bounds == "step"]
        self._falls: list[int] = []

    def _stable(self, limits: Limits) -> float:
        return min((limits.stable.get(name, math.inf) for name in self._names), default=math.inf)

    def bounded(self, limits: Limits) -> Limits:
        """Without a rate to go by, steps are short, so that none passes over what a term does in time."""
        is_blind = self._names and limits.safe > self._duration / _BLIND_STEP
        return replace(limits, safe=_BLIND_STEP * self._duration) if is_blind else limits

    def has_happened(self, length: float, before: Limits, after: Limits) -> bool:
        is_slack = length < _SLACK * self._stable(before) and not self._is_fixed
        return length > (1 if is_slack else 2) * self._stable(after)

    def take_back(self, clock: Clock, length: float, before: Limits, has_failed: bool) -> bool:
        """Undo the step and have the clock choose a shorter one, unless that cannot help."""
        if length >= _SLACK * self._stable(before):
            self._falls = [*(step for step in self._falls if step > clock.steps - _WITHIN), clock.steps]
            if has_failed or len(self._falls) >= _MOST_FALLS:
                return False
        if self._is_fixed or length < _LEAST_STEP * self._duration:
            return False
        if not all(entry.backup for entry in state_of(self._solver)):
            return False
        undo_step(self._solver)
        clock.last_choice = length / 6
        return True

"""Choose each step from the spec's limits."""

import math
from dataclasses import dataclass

from runtime.stepping.limits import Limits
from runtime.stepping.solver import Solver

#: Air that starts out of balance sends out a pulse of sound, which a long first step would turn into false eddies.
_FIRST_SHARE = 0.05
#: Undisturbed air whose wind has been adjusted to the ground sends out none, but that wind may be faster.
_ADJUSTED_SHARE = 0.25
_GROWTH = 1.45
_ROUNDING = 1e-12
#: The slow terms of a step cost about as much as so many substeps of the finest level.
_SLOW_COST = 50
#: Fewer must each be shorter than the longest.
_FEW_SUBSTEPS = 6


def reached(time: float, moment: float) -> bool:
    """Times that differ only by rounding, as 3 × 0.1 and 0.3 do, are one."""
    return time * (1 + _ROUNDING) >= moment


def next_multiple(time: float, interval: float | None) -> float:
    """The first multiple of the interval that has not been reached."""
    return (math.floor(time * (1 + _ROUNDING) / interval) + 1) * interval if interval else math.inf


def _without_waste(length: float, limits: Limits) -> float:
    """An even number of the longest substeps wastes none in the half stage, and is taken if it costs less."""

    def cost(length: float) -> float:
        substeps = sum(math.ceil(share * length / limits.substep - 1e-6) for share in (0.5, 1))
        return (_SLOW_COST + substeps * limits.finest_substeps) / length

    if not length >= _FEW_SUBSTEPS * limits.substep:
        return length
    return min(length, length - length % (2 * limits.substep), key=cost)


@dataclass
class Clock:
    """All that a restart needs to take the same steps."""

    time: float = 0.0
    steps: int = 0
    #: The last step that was chosen, before it was shortened to meet an output time.
    last_choice: float = 0.0

    @classmethod
    def at_start(cls, solver: Solver, limits: Limits) -> "Clock":
        """A user's limit may have no rate at rest, and needs a short first step to find one."""
        manifest = solver.manifest
        if not manifest.settling or any(limit.origin for limit in manifest.limits):
            return cls()
        is_undisturbed = solver.is_zero(["p_prime", "rho_prime"])
        return cls(last_choice=_ADJUSTED_SHARE * limits.safe / _GROWTH) if is_undisturbed else cls()

    def choose(self, limits: Limits, fixed: float | None, next_stop: float) -> float:
        if limits.batched:
            substep = limits.substep_for(fixed)
            self.last_choice = min(limits.safe, _GROWTH * self.last_choice or _FIRST_SHARE * limits.safe)
            length = self.last_choice // substep * substep or fixed or self.last_choice
            return next_stop - self.time if reached(self.time + length, next_stop) else length
        if fixed is not None:
            length = fixed
        else:
            length = min(limits.safe, _GROWTH * self.last_choice or _FIRST_SHARE * limits.safe)
            self.last_choice = length
            length = _without_waste(length, limits)
        remaining = next_stop - self.time
        if remaining <= length * (1 + 1e-9):
            return remaining
        return length if fixed is not None else min(length, remaining / 2)

    def advance(self, length: float, next_stop: float) -> None:
        self.time = next_stop if length == next_stop - self.time else self.time + length
        self.steps += 1

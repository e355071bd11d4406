"""Choose each step from the spec's limits."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from runtime.kernels import Json
from runtime.mesh.grid import Grid

if TYPE_CHECKING:
    from runtime.stepping.solver import Solver

#: Air that starts out of balance sends out a pulse of sound, which a long first step would turn into false eddies.
_FIRST_SHARE = 0.05
_GROWTH = 1.45
#: Splitting errors grow with the substeps in a step; this bounds them when the air is nearly still.
_MOST_SUBSTEPS = 64
#: The work of about five steps. Waves too long to settle in so many are too smooth to leave eddies.
_MOST_SETTLING_SUBSTEPS = 512
_ROUNDING = 1e-12


def reached(time: float, moment: float) -> bool:
    """Times that differ only by rounding, as 3 × 0.1 and 0.3 do, are one."""
    return time * (1 + _ROUNDING) >= moment


def next_multiple(time: float, interval: float | None) -> float:
    """The first multiple of the interval that has not been reached."""
    return (math.floor(time * (1 + _ROUNDING) / interval) + 1) * interval if interval else math.inf


def rounded_down(seconds: float) -> float:
    """To three figures, so that a limit which a message quotes can be used as it stands."""
    unit = 10.0 ** (math.floor(math.log10(seconds)) - 2)
    return math.floor(seconds / unit) * unit


def substeps_in(stage: Json, length: float, longest_substep: float) -> tuple[int, int]:
    """How many a stage takes in a step of this length, and how many the limit asks for."""
    needed = max(1, math.ceil(stage["fraction"] * length / longest_substep - 1e-6))
    return 1 if stage["single_substep"] else needed, needed


def settling_substeps(stage: Json, grid: Grid) -> int:
    """Between closed ends, the longest wave is twice as long as the domain."""
    axes = [axis for axis in range(3) if grid.shape[axis] > 1] or [0]
    longest_wave = max((2 - grid.periodic[axis]) * grid.shape[axis] * grid.spacing[axis] for axis in axes)
    cells = longest_wave / min(grid.spacing[axis] for axis in axes)
    return min(math.ceil(stage["fraction"] * cells), _MOST_SETTLING_SUBSTEPS)


@dataclass
class Limits:
    """The longest steps that the present state allows, in seconds."""

    #: For each named limit on the step, where stability ends.
    stable: dict[str, float]
    #: The step to take, and the limit that sets it.
    safe: float
    binding: str
    #: On level 0. Infinite for a model without substeps.
    substep: float
    #: A step is a mere batch of substeps, and `time.step` is the length of one of those.
    batched: bool = False

    def substep_for(self, fixed: float | None) -> float:
        return fixed if self.batched and fixed is not None else self.substep

    def as_time_step(self, length: float, fixed: float | None = None) -> float:
        """The `time.step` that a step of this length amounts to."""
        return min(length, self.substep_for(fixed)) if self.batched else length


def measure_limits(solver: "Solver") -> Limits:
    """Needs the diagnosing kernels to have run."""
    limits = [limit for limit in solver.manifest["limits"] if limit["kernel"] in solver.enabled]
    own = np.array([solver.peaks(solver.probe(limit["kernel"])) for limit in limits])
    # A state in which a limit is not a number allows no step at all.
    peaks = np.nan_to_num(np.max(solver.team.everyone(own), axis=0), nan=np.inf, posinf=np.inf)
    return limits_from(limits, peaks, solver.manifest["fixed_step"] == "substep")


def limits_from(limits: list[Json], peaks: np.ndarray, batched: bool = False) -> Limits:
    """`peaks` has, for each of these entries of the manifest, its largest rate on each level."""
    stable, safe, substep = {}, {}, math.inf
    for limit, by_level in zip(limits, peaks, strict=True):
        if limit["bounds"] == "substep":
            rate = float(np.max(by_level / 2.0 ** np.arange(len(by_level))))
            substep = min(substep, limit["safety"] * limit["courant"] / max(rate, 1e-30))
            safe[limit["name"]] = _MOST_SUBSTEPS * substep
            if batched:
                stable[limit["name"]] = limit["courant"] / max(rate, 1e-30)
        else:
            stable[limit["name"]] = limit["courant"] / max(float(by_level.max()), 1e-30)
            safe[limit["name"]] = limit["safety"] * stable[limit["name"]]
    binding = min(safe, key=lambda name: safe[name], default="none")
    return Limits(stable, safe.get(binding, math.inf), binding, substep, batched)


@dataclass
class Clock:
    """All that a restart needs to take the same steps."""

    time: float = 0.0
    steps: int = 0
    #: The last step that was chosen, before it was shortened to meet an output time.
    last_choice: float = 0.0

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
            # An even number of the longest substeps wastes none in the half stage.
            if length >= 8 * limits.substep:
                length -= length % (2 * limits.substep)
        remaining = next_stop - self.time
        if remaining <= length * (1 + 1e-9):
            return remaining
        return length if fixed is not None else min(length, remaining / 2)

    def advance(self, length: float, next_stop: float) -> None:
        self.time = next_stop if length == next_stop - self.time else self.time + length
        self.steps += 1

"""The longest step and substep that the spec's limits allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from runtime.stepping.solver import Solver
from stencilgen.manifest import Limit, Manifest
from stencilgen.substeps import longest_step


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
    #: Those of the finest level in one of level 0.
    finest_substeps: int = 1
    #: For each level but the finest, the longest step in which it needs no first stage.
    two_stage: list[float] = field(default_factory=list)
    #: Those of the solver's `watched` fields that are zero in all the air.
    zeros: frozenset[str] = frozenset()

    def two_stage_levels(self, length: float) -> int:
        """How many levels, from the coarsest, take this step in two stages."""
        return next((level for level, longest in enumerate(self.two_stage) if length > longest), len(self.two_stage))

    def substep_for(self, fixed: float | None) -> float:
        return fixed if self.batched and fixed is not None else self.substep

    def as_time_step(self, length: float, fixed: float | None = None) -> float:
        """The `time.step` that a step of this length amounts to."""
        return min(length, self.substep_for(fixed)) if self.batched else length


def measure_limits(solver: Solver) -> Limits:
    """Needs the diagnosing kernels to have run."""
    return measure_with_peaks(solver, [])[0]


def measure_with_peaks(solver: Solver, fields: Sequence[str], first: Sequence[str] = ()) -> tuple[Limits, np.ndarray]:
    """The limits and the largest magnitude of each field, after the kernels `first`: one read, and one message."""
    limits = [limit for limit in solver.manifest.limits if limit.kernel in solver.enabled]
    measured = [*dict.fromkeys([*fields, *solver.watched])]
    own = solver.all_peaks(measured, [limit.kernel for limit in limits], first)
    # A state in which a limit is not a number allows no step at all.
    peaks = np.nan_to_num(np.max(solver.comm.allgather(own), axis=0), nan=np.inf, posinf=np.inf)
    zeros = frozenset(name for name in solver.watched if not peaks[measured.index(name)].any())
    found = limits_from(solver.manifest, limits, peaks[len(measured) :])
    return replace(found, zeros=zeros), peaks[: len(fields)].max(axis=1)


def limits_from(manifest: Manifest, limits: list[Limit], peaks: np.ndarray) -> Limits:
    """`peaks` has, for each of these entries of the manifest, its largest rate on each level."""
    stable, safe, substep = {}, {}, math.inf
    batched, shares, two_stage = manifest.fixed_step == "substep", manifest.stages[0].optional_below, []
    for limit, by_level in zip(limits, peaks, strict=True):
        if limit.bounds == "substep":
            rate = float(np.max(by_level / 2.0 ** np.arange(len(by_level))))
            substep = min(substep, limit.safety * limit.courant / max(rate, 1e-30))
            safe[limit.name] = longest_step(substep)
            if batched:
                stable[limit.name] = limit.courant / max(rate, 1e-30)
        else:
            stable[limit.name] = limit.courant / max(float(by_level.max()), 1e-30)
            safe[limit.name] = limit.safety * stable[limit.name]
            if shares:
                share = shares.get(limit.name, min(shares.values()))
                two_stage.append(share * limit.courant / np.maximum(by_level[:-1], 1e-30))
    binding = min(safe, key=lambda name: safe[name], default="none")
    finest_substeps, longest = 2 ** (peaks.shape[-1] - 1), np.min(two_stage or [[]], axis=0).tolist()
    return Limits(stable, safe.get(binding, math.inf), binding, substep, batched, finest_substeps, longest)


def rounded_down(seconds: float) -> float:
    """To three figures, so that a limit which a message quotes can be used as it stands."""
    unit = 10.0 ** (math.floor(math.log10(seconds)) - 2)
    return math.floor(seconds / unit) * unit

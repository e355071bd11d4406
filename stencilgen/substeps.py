"""How a step is divided into substeps. The solver, the forecast of --check and `verify` all follow this."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

#: Splitting errors grow with the substeps in a step; this bounds them when the air is nearly still.
MOST_SUBSTEPS = 64
#: With local steps, the substeps allow for a wind of this share of the speed of sound.
LOCAL_DRIFT = 0.25


class _Stage(Protocol):
    """A spec's stage, or the manifest's."""

    @property
    def fraction(self) -> float: ...

    @property
    def single_substep(self) -> bool: ...

    @property
    def substep_shares(self) -> Sequence[float]: ...


class Substeps(NamedTuple):
    stage_length: float
    taken: int
    #: As many as the limit asks for. A stage with a single substep takes fewer, and slows sound to match.
    needed: int

    @property
    def length(self) -> float:
        return self.stage_length / self.taken

    @property
    def share(self) -> float:
        return self.taken / self.needed


def share_of_limit(stage: _Stage, count: int) -> float:
    """The stable substep over the limit's, where the stage takes so many."""
    shares = stage.substep_shares or [1.0]
    return shares[min(count, len(shares)) - 1]


def substeps_in(stage: _Stage, step: float, longest_substep: float) -> Substeps:
    stage_length = stage.fraction * step
    in_substeps = stage_length / longest_substep / (1 + 1e-6)
    needed = max(1, math.ceil(in_substeps / max(stage.substep_shares, default=1)))
    while in_substeps > needed * share_of_limit(stage, needed):
        needed += 1
    return Substeps(stage_length, 1 if stage.single_substep else needed, needed)


def longest_step(longest_substep: float) -> float:
    return MOST_SUBSTEPS * longest_substep

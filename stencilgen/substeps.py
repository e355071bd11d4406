"""How a step is divided into substeps. The solver, the forecast of --check and `verify` all follow this."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

#: Splitting errors grow with the substeps in a step; this bounds them when the air is nearly still.
_MOST_SUBSTEPS = 64
#: With local steps, the substeps allow for a wind of this share of the speed of sound.
LOCAL_DRIFT = 0.25


class _Stage(Protocol):
    """A spec's stage, or the manifest's."""

    @property
    def fraction(self) -> float: ...

    @property
    def single_substep(self) -> bool: ...

    @property
    def few_substeps(self) -> Sequence[float]: ...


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


def substeps_in(stage: _Stage, step: float, longest_substep: float) -> Substeps:
    stage_length = stage.fraction * step
    needed = max(1, math.ceil(stage_length / longest_substep - 1e-6))
    while (
        needed <= len(stage.few_substeps)
        and stage_length > (1 + 1e-6) * needed * longest_substep * stage.few_substeps[needed - 1]
    ):
        needed += 1
    return Substeps(stage_length, 1 if stage.single_substep else needed, needed)


def longest_step(longest_substep: float) -> float:
    return _MOST_SUBSTEPS * longest_substep

"""What a run asks of everything that it writes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from runtime.output.layout import Mast, MastSample, Piece, Variable


class Product:
    """A part of the output. Every rank makes each call; what the first rank gives is written."""

    #: For the file's layout.
    variables: Sequence[Variable] = ()
    heights: Sequence[float] = ()
    masts: Sequence[Mast] = ()
    mast_variables: Sequence[Variable] = ()
    #: Fields on the device that a checkpoint holds beside the model's state.
    saved_fields: Sequence[str] = ()

    def next_stop(self, time: float) -> float:
        """The first time after `time` on which a step must end."""
        return math.inf

    def observe(self, time: float, length: float) -> None:
        """See the diagnosed state after a step of `length`, and at time zero with a length of zero."""

    def conclude(self, time: float) -> None:
        """See the answer of a steady run, before the last record."""

    def pieces(self) -> Iterator[Piece]:
        """Its fields in a record of the present state."""
        return iter(())

    def scalars(self) -> dict[str, float]:
        return {}

    def attributes(self) -> dict[str, str | int]:
        """Of the file, as they stand at a record."""
        return {}

    def take_samples(self) -> list[MastSample]:
        """Hand over those taken since the last call, which comes before each record and each checkpoint."""
        return []

    def save(self) -> dict[str, Any]:
        """Whatever else a checkpoint must hold."""
        return {}

    def restore(self, saved: dict[str, Any]) -> None:
        """On a restart, in place of the first `observe`. The saved fields are back on the device."""

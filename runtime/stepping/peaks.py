"""The largest magnitudes of fields. However many are asked for, the device is waited for once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from runtime.device.device import Device
from runtime.device.operation import Operation, Touch

_SEGMENTS_TO_A_BATCH = 256


class Part(NamedTuple):
    """A field on one level: the segments of this rank's points, the first slot and length of each, and the array."""

    segments: Any
    first: np.ndarray
    lengths: np.ndarray
    values: Any


class Peaks:
    """`program` holds the halo copies, and `fields` have a part for each level."""

    def __init__(self, device: Device, program: Any, fields: Sequence[Sequence[Part]], levels: int) -> None:
        self._device, self._shape, items = device, (len(fields), levels), device.schedule.items_per_group
        parts = [part for field in fields for part in field]
        self._starts = np.cumsum([0, *((len(part.first) // items + 1) * items for part in parts)]).tolist()
        self._results = device.zeros(self._starts[-1])
        #: For each field, what measures it.
        self.operations: list[list[Operation]] = [[] for _ in fields]
        for number, part in enumerate(parts):
            self.operations[number // levels] += self._launch(program, part, self._starts[number])

    def _launch(self, program: Any, part: Part, first_result: int) -> list[Operation]:
        def touches() -> list[Touch]:
            return [Touch([part.values], False, part.first, part.first)]

        arguments = [part.segments, part.values, self._results, first_result]
        count = len(part.first)
        return self._device.along_list(
            program, "largest", count, arguments, _SEGMENTS_TO_A_BATCH, touches, part.lengths
        )

    def read(self) -> np.ndarray:
        """What the operations found: for each field and level, among this rank's points. NaN if there is one."""
        results = self._device.read(self._results, [self._starts[-1]])
        return np.maximum.reduceat(results, self._starts[:-1]).astype(np.float64).reshape(self._shape)

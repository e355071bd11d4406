"""The largest magnitudes of fields. However many are asked for, the device is waited for once."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from runtime.device.device import Device
from runtime.device.operation import Operation

_SEGMENTS_TO_A_PEAK = 256
#: A field on one level: the segments of this rank's points, their number, and the array.
Part = tuple[Any, int, Any]


class Peaks:
    """`program` holds the halo copies, and `fields` have a part for each level."""

    def __init__(self, device: Device, program: Any, fields: Sequence[Sequence[Part]], levels: int) -> None:
        self._device, self._shape = device, (len(fields), levels)
        batch, items = device.batch(_SEGMENTS_TO_A_PEAK), device.schedule.items_per_group
        parts = [part for field in fields for part in field]
        self._starts = np.cumsum([0, *(-(-count // (batch * items)) * items for _, count, _ in parts)]).tolist()
        self._results = device.zeros(self._starts[-1])
        self._operations: list[list[Operation]] = [[] for _ in fields]
        for number, (segments, count, values) in enumerate(parts):
            arguments = [segments, values, self._results, self._starts[number]]
            self._operations[number // levels] += device.along_list(program, "largest", count, arguments, batch)

    def measure(self, queue: Callable[[Sequence[Operation]], None], prepare: Callable[[int], None]) -> np.ndarray:
        """For each field and level, among this rank's points; NaN if there is one.

        `prepare` is given each field's number in turn, just before that field is measured.
        """
        for number, operations in enumerate(self._operations):
            prepare(number)
            queue(operations)
        results = self._device.read(self._results, [self._starts[-1]])
        peaks = [results[first:end].max(initial=0) for first, end in pairwise(self._starts)]
        return np.array(peaks, np.float64).reshape(self._shape)

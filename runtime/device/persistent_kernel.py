"""Run a list of operations in one launch of PoCL's threads.

Launch by launch, PoCL must wake its threads each time, and deals the rows out anew. That costs more than the work on a
tile that fits a core's cache.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from runtime.communicator import Communicator
from runtime.device.cores import has_a_core_each
from runtime.device.device import Device
from runtime.device.operation import Launch, Operation
from runtime.device.order import Order
from runtime.device.passes import IN_BANDS, IN_LANES, Passes, new_pass

#: Layers with fewer entries, as those of a 2D run, are not divided one by one.
_LEAST_ENTRIES = 4


def can_persist(device: Device, comm: Communicator) -> bool:
    """The threads wait for each other awake, so each needs a core."""
    return all(comm.allgather(device.is_pocl_cpu)) and has_a_core_each(device.hardware.max_compute_units, comm)


def _launches(operation: Operation) -> list[Launch]:
    entries, own = operation.entries, [operation]
    if entries and entries.spans:
        own = [span.operation for span in entries.spans(0, entries.count)]
    return [each for each in own if isinstance(each, Launch)]


class PersistentKernel:
    """Takes on all launches like the `samples`, whose kernels are in the files that `sources` names.

    Arguments that are among the `constants` are compiled in.
    """

    def __init__(
        self,
        device: Device,
        samples: Sequence[Operation],
        sources: list[str],
        constants: Collection[int],
    ) -> None:
        self._device, self._constants, self._lanes = device, constants, device.hardware.max_compute_units
        kinds = sorted({self._kind(launch) for sample in samples for launch in _launches(sample)})
        self._numbers = {kind: number for number, kind in enumerate(kinds)}
        program = device.build_persistent(sources, "".join(f" \\\n  KIND({n}, {kind})" for n, kind in enumerate(kinds)))
        self._passes = device.passes = Passes(device.queue, program, self._lanes)
        #: For each launch, by its id: itself, its kind, its arguments and the points before each of its entries.
        self._known: dict[int, tuple[Operation, int, list[int], np.ndarray]] = {}

    def _kind(self, launch: Launch) -> str:
        """The kernel's name, and the C that fetches its arguments."""

        def fetch(number: int, argument: Any) -> str:
            if not isinstance(argument, int):
                return f"BUFFER({number})"
            return str(argument) if argument in self._constants else f"NUMBER({number})"

        return ", ".join([launch.name, *(fetch(*pair) for pair in enumerate(launch.holds))])

    def _value(self, argument: Any) -> int:
        return argument if isinstance(argument, int) else self._passes.address(argument)

    def _learn(self, operation: Operation) -> tuple[Operation, int, list[int], np.ndarray]:
        """Its kind is -1 if it is not taken on."""
        if id(operation) not in self._known:
            kind, values, before = -1, list[int](), np.zeros(1)
            if isinstance(operation, Launch) and (kind := self._numbers.get(self._kind(operation), -1)) >= 0:
                assert operation.entries is not None
                values, points = [operation.to_a_group, *map(self._value, operation.holds)], operation.entries.points
                if self._lanes > 1:
                    before = np.append(0, np.cumsum(np.ones(operation.points) if points is None else points))
            self._known[id(operation)] = operation, kind, values, before
        return self._known[id(operation)]

    def _cuts(self, order: Order) -> np.ndarray:
        """Divide each range into lanes of equal points. A layer's entries go from south to north."""
        cuts = np.empty((len(order.number), self._lanes + 1), int)
        for number in np.unique(order.number).tolist():
            rows, before = order.number == number, self._learn(order.operations[number])[3]
            shares = np.linspace(before[order.first[rows]], before[order.end[rows]], self._lanes + 1, axis=1)
            cuts[rows] = np.searchsorted(before, shares)
        cuts[:, 0], cuts[:, -1] = order.first, order.end
        return cuts

    def _launch(self, order: Order, in_bands: bool) -> Operation:
        """`in_bands`, each thread takes whole bands. Otherwise all share each range, and wait for each other."""
        kinds, values = zip(*(self._learn(operation)[1:3] for operation in order.operations), strict=True)
        offsets = np.cumsum([0, *map(len, values)])
        if not in_bands and (order.end - order.first).mean() < _LEAST_ENTRIES:
            order = order.joined()
        cuts = np.stack([order.first, order.end], axis=1) if in_bands else self._cuts(order)
        starts = np.flatnonzero(np.diff(order.number, prepend=-1) | np.diff(order.tile, prepend=-1))
        number, counts = order.number[starts], np.diff(starts, append=len(cuts))
        jobs = np.stack([np.array(kinds)[number], offsets[number], starts * cuts.shape[1], counts], axis=1)
        bands, waves = (order.bands, order.waves) if in_bands else (0, len(jobs))
        tiles = np.searchsorted(order.tile[starts], np.arange(bands * waves + 1))
        arguments = np.array([value for own in values for value in own], np.int64).view(np.int32)
        tables = np.concatenate([arguments, tiles, jobs.ravel(), cuts.ravel()])
        origins = 4 * np.cumsum([0, len(arguments), len(tiles), jobs.size])
        buffer = self._device.constant(tables)
        numbers = [bands, waves, *(self._passes.find_address(buffer) + origins).tolist()]
        own = new_pass(IN_BANDS if in_bands else IN_LANES, numbers, 1 + (bands or self._lanes), buffer)
        return Operation("persistent", lambda: self._passes.waiting.append(own))

    def join(self, order: Order) -> list[Operation]:
        """The same work, with one operation for each unbroken run of the launches that it takes on."""
        order = order.unfolded()
        taken = np.array([self._learn(operation)[1] >= 0 for operation in order.operations], int)[order.number]
        joined = []
        for first, end in pairwise([*np.flatnonzero(np.diff(taken, prepend=-1)).tolist(), len(taken)]):
            part = order.rows(slice(first, end))
            in_bands = self._lanes == 1 or part.tile[0] // part.waves < part.bands - 1
            joined += [self._launch(part, in_bands)] if taken[first] else part.parts()
        return joined

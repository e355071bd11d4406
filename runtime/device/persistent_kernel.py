"""Run a list of operations in one launch, in which each of PoCL's threads keeps to its own rows.

Launch by launch, PoCL must wake its threads each time, and deals the rows out anew. Where cores do not share their
last cache, the rows then travel between the caches in every substep.
"""

from collections.abc import Collection, Sequence
from functools import cache, partial
from itertools import groupby
from typing import Any

import numpy as np
import pyopencl as cl

from runtime.communicator import Communicator
from runtime.device.cores import has_a_core_each
from runtime.device.device import Device
from runtime.device.operation import Launch, Operation

#: As in persistent_kernel.cl.
_LINE = 32
#: Layers with fewer entries, as those of a 2D run, are not divided one by one.
_LEAST_ENTRIES = 4


def can_persist(device: Device, comm: Communicator) -> bool:
    """The threads wait for each other awake, so each needs a core."""
    return all(comm.allgather(device.is_pocl_cpu)) and has_a_core_each(device.hardware.max_compute_units, comm)


class PersistentKernel:
    """Takes on all launches like the `samples`, whose kernels are in the files that `sources` names.

    Arguments that are among the `constants` are compiled in.
    """

    def __init__(
        self, device: Device, samples: Sequence[Operation], sources: list[str], constants: Collection[int]
    ) -> None:
        self._device, self._constants, self._lanes = device, constants, device.hardware.max_compute_units
        kinds = sorted({self._kind(sample) for sample in samples if isinstance(sample, Launch)})
        self._numbers = {kind: number for number, kind in enumerate(kinds)}
        program = device.build_persistent(sources, "".join(f" \\\n  KIND({n}, {kind})" for n, kind in enumerate(kinds)))
        self._note_address, self._work_through = cl.Kernel(program, "note_address"), cl.Kernel(program, "work_through")
        self._addresses: dict[cl.Buffer, int] = {}
        #: Launch sequences share most of their launches. Each is kept with its cuts, so that its id stays its own.
        self._known_cuts: dict[int, tuple[Launch, np.ndarray]] = {}
        self._owners, self._counters = self._integers(self._lanes), self._integers((self._lanes + 2) * _LINE)

    def _integers(self, count: int) -> cl.Buffer:
        flags = cl.mem_flags.READ_WRITE | cl.mem_flags.COPY_HOST_PTR
        return cl.Buffer(self._device.context, flags, hostbuf=np.zeros(count, np.int32))

    def _kind(self, launch: Launch) -> str:
        """The kernel's name, and the C that fetches its arguments."""

        def fetch(number: int, argument: Any) -> str:
            if not isinstance(argument, int):
                return f"BUFFER({number})"
            return str(argument) if argument in self._constants else f"NUMBER({number})"

        return ", ".join([launch.name, *(fetch(*pair) for pair in enumerate(launch.holds))])

    def _value(self, argument: Any) -> int:
        if isinstance(argument, int):
            return argument
        if argument not in self._addresses:
            queue, answer, address = self._device.queue, self._integers(2), np.empty(1, np.int64)
            self._note_address.set_arg(0, argument)
            self._note_address.set_arg(1, answer)
            cl.enqueue_nd_range_kernel(queue, self._note_address, (1,), (1,))
            cl.enqueue_copy(queue, address, answer)
            self._addresses[argument] = int(address[0])
        return self._addresses[argument]

    def _cuts(self, launch: Launch) -> np.ndarray:
        """Divide each layer into lanes of equal points. A layer's entries go from south to north."""
        bounds, (first, end) = launch.bounds, launch.bounds[[0, -1]]
        if self._lanes == 1:
            return np.array([first, end])
        if end - first < _LEAST_ENTRIES * (len(bounds) - 1):
            bounds = bounds[[0, -1]]
        before = np.append(0, np.cumsum(np.ones(end - first) if launch.lengths is None else launch.lengths))
        edges = before[bounds - first]
        shares = edges[:-1, None] + np.diff(edges)[:, None] * np.arange(self._lanes) / self._lanes
        return np.append(first + np.searchsorted(before, shares.ravel()), end)

    def join(self, operations: Sequence[Operation]) -> list[Operation]:
        """The same work, with one operation for each unbroken run of the launches that it takes on."""
        launches = {id(operation): operation for operation in operations if isinstance(operation, Launch)}
        # The parts of one operation share its arguments.
        alike = {id(launch.holds): launch for launch in launches.values()}
        kinds = {key: self._numbers.get(self._kind(launch)) for key, launch in alike.items()}
        launches = {key: launch for key, launch in launches.items() if kinds[id(launch.holds)] is not None}
        if not launches:
            return list(operations)
        arguments, first_arguments = _pack({key: list(map(self._value, one.holds)) for key, one in alike.items()})
        self._known_cuts |= {
            key: (one, self._cuts(one)) for key, one in launches.items() if key not in self._known_cuts
        }
        cuts = {key: self._known_cuts[key][1] for key in launches}
        all_cuts, first_cuts = _pack(cuts)

        def job(launch: Launch) -> tuple[int | None, ...]:
            own, whole = id(launch), id(launch.holds)
            layers = (len(cuts[own]) - 1) // self._lanes
            return kinds[whole], first_arguments[whole], first_cuts[own], layers, launch.to_a_group

        taken = [launches[id(operation)] for operation in operations if id(operation) in launches]
        jobs = np.array([job(launch) for launch in taken])
        tables = [*map(self._device.constant, (jobs, arguments.view(np.int32), all_cuts)), self._owners, self._counters]

        def kernel() -> cl.Kernel:
            for number, table in enumerate(tables, 1):
                self._work_through.set_arg(number, table)
            return self._work_through

        def span(name: str, first: int, end: int) -> Operation:
            run = partial(self._device.enqueue, kernel, (first, end), (self._lanes,), (1,))
            members = cache(lambda: [span(taken[n].name, n, n + 1) for n in range(first, end)])
            return Operation(name, run, sum(launch.points for launch in taken[first:end]), tables, members=members)

        joined, first = [], 0
        for is_taken, group in groupby(operations, lambda operation: id(operation) in launches):
            run = list(group)
            joined += [span("persistent", first, first + len(run))] if is_taken else run
            first += is_taken * len(run)
        return joined


def _pack(lists: dict[int, Any]) -> tuple[np.ndarray, dict[int, int]]:
    """All in one array, and where each begins."""
    starts = np.cumsum([0, *map(len, lists.values())]).tolist()
    return np.concatenate(list(lists.values()), dtype=np.int64), dict(zip(lists, starts, strict=False))

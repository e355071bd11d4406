"""Ghost values that cross between ranks, all at once or some layers at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from runtime.communicator import Communicator
from runtime.device.device import Device
from runtime.device.operation import Entries, Operation, Touch, run_all
from runtime.mesh.messages import HaloMessages, Route

#: Makes the copy, if there is anything to copy, between a message buffer's positions and the slots of the fields.
Copier = Callable[["MessageBuffer"], list[Operation]]


class MessageBuffer:
    """The values for, or from, all neighbouring ranks in one array, with each point's fields side by side."""

    def __init__(self, device: Device, routes: dict[int, Route], width: int) -> None:
        self._routes, self._width = routes, width
        self.slots = np.concatenate([np.empty(0, int), *(route.slots for route in routes.values())])
        self.positions = width * np.arange(len(self.slots))
        size = width * len(self.slots)
        self.buffer = device.zeros(size)
        self._values: Any = self.buffer.hostbuf if device.is_pocl_cpu else np.empty(size, device.real)

    def _ranges(self, first_layer: int, end_layer: int) -> dict[int, tuple[int, int]]:
        ranges, before = {}, 0
        for rank, route in self._routes.items():
            first, end = (before + int(route.starts[layer]) for layer in (first_layer, end_layer))
            before += len(route.slots)
            if first < end:
                ranges[rank] = first, end
        return ranges

    def _between(self, first: int, end: int) -> np.ndarray:
        return self._values[self._width * first : self._width * end]

    def by_rank(self, first_layer: int, end_layer: int) -> dict[int, np.ndarray]:
        return {rank: self._between(*ends) for rank, ends in self._ranges(first_layer, end_layer).items()}

    def _stretches(self, first_layer: int, end_layer: int) -> list[tuple[int, int]]:
        """The points of these layers, in as few unbroken stretches as can be."""
        ranges = self._ranges(first_layer, end_layer).values()
        firsts, ends = ({pair[side] for pair in ranges} for side in (0, 1))
        return list(zip(sorted(firsts - ends), sorted(ends - firsts), strict=True))

    def copies(self, first_layer: int, end_layer: int, copy: Sequence[Operation]) -> list[Operation]:
        stretches, lists = self._stretches(first_layer, end_layer), [whole.entries for whole in copy if whole.entries]
        return [part for ends in stretches for entries in lists for part in entries.part(*ends)]

    def on_host(self, first_layer: int, end_layer: int) -> list[tuple[np.ndarray, int]]:
        """The values of each stretch, and their position."""
        stretches = self._stretches(first_layer, end_layer)
        return [(self._between(first, end), self._width * first) for first, end in stretches]


def send_and_receive(
    device: Device, comm: Communicator, messages: HaloMessages, buffers: Sequence[Any], pack: Copier, unpack: Copier
) -> Operation:
    """Its entries are layers, the same on every rank."""
    outgoing, incoming = (MessageBuffer(device, routes, len(buffers)) for routes in (messages.sends, messages.receives))
    packing, unpacking, layers = pack(outgoing), unpack(incoming), messages.layer_slots
    points = sum((np.diff(route.starts) for route in messages.sends.values()), np.zeros(len(layers), int))

    def part(first: int, end: int) -> list[Operation]:
        sent, received = outgoing.by_rank(first, end), incoming.by_rank(first, end)
        # Where the buffers are the host's own memory, nothing need be copied.
        leaving, arriving = ([] if device.is_pocl_cpu else side.on_host(first, end) for side in (outgoing, incoming))

        def send() -> None:
            device.queue.finish()
            for values, position in leaving:
                device.read_into(values, outgoing.buffer, position)
            comm.sendrecv(sent, received)
            for values, position in arriving:
                device.write(incoming.buffer, values, position)

        sending = Operation("messages", send, int(points[first:end].sum()))
        return [*outgoing.copies(first, end, packing), sending, *incoming.copies(first, end, unpacking)]

    entries = Entries(
        len(layers),
        part,
        lambda: [Touch(buffers, True, layers, layers)],
        points,
        np.append(outgoing.slots, incoming.slots),
    )
    run = partial(run_all, part(0, len(layers)))
    return Operation("messages", run, int(points.sum()), [packing, unpacking], entries)

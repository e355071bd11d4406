"""Ghost values that cross between ranks, all at once or some layers at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from runtime.device.device import Device
from runtime.device.operation import Entries, Operation, Touch
from runtime.mesh.traffic import Route, Traffic
from runtime.team import Team

#: Makes the copy, if there is anything to copy, between a parcel's positions and the slots of the fields.
Copier = Callable[["Parcel"], list[Operation]]


class Parcel:
    """The values for, or from, all neighbouring ranks in one array, with each point's fields side by side."""

    def __init__(self, device: Device, routes: dict[int, Route], width: int) -> None:
        self._routes, self._width = routes, width
        self.slots = np.concatenate([np.empty(0, int), *(route.slots for route in routes.values())])
        self.positions = width * np.arange(len(self.slots))
        self._values = np.empty(width * len(self.slots), device.real)
        self.buffer = device.zeros(self._values.size)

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

    def stretches(
        self, first_layer: int, end_layer: int, copy: Sequence[Operation]
    ) -> list[tuple[Callable[[], Any], np.ndarray, int]]:
        """For each unbroken stretch of these layers: the launch of `copy` on it, its values and their position."""
        ranges = self._ranges(first_layer, end_layer).values()
        firsts, ends = ({pair[side] for pair in ranges} for side in (0, 1))
        return [
            (whole.entries.launch(first, end), self._between(first, end), self._width * first)
            for first, end in zip(sorted(firsts - ends), sorted(ends - firsts), strict=True)
            for whole in copy
            if whole.entries
        ]


def messages(
    device: Device, team: Team, traffic: Traffic, buffers: Sequence[Any], pack: Copier, unpack: Copier
) -> Operation:
    """Its entries are layers, the same on every rank."""
    outgoing, incoming = (Parcel(device, routes, len(buffers)) for routes in (traffic.sends, traffic.receives))
    packing, unpacking, layers = pack(outgoing), unpack(incoming), traffic.layer_slots

    def launch(first: int, end: int) -> Callable[[], None]:
        leaving, arriving = outgoing.stretches(first, end, packing), incoming.stretches(first, end, unpacking)
        sent, received = outgoing.by_rank(first, end), incoming.by_rank(first, end)

        def swap() -> None:
            for copy, values, position in leaving:
                copy()
                device.read_into(values, outgoing.buffer, position)
            team.swap(sent, received)
            for copy, values, position in arriving:
                device.write(incoming.buffer, values, position)
                copy()

        return swap

    points = sum((np.diff(route.starts) for route in traffic.sends.values()), np.zeros(len(layers), int))
    entries = Entries(lambda: [Touch(buffers, True, layers, layers)], launch, points, in_step=True)
    return Operation("messages", launch(0, len(layers)), int(points.sum()), [packing, unpacking], entries)

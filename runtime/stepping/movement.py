"""Launches that move values along lists: ghost copies, messages, transfers between levels, merging."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from runtime.device.device import Device
from runtime.device.operation import Operation, Touch
from runtime.mesh.build import Merging
from runtime.mesh.ghosts import Copies
from runtime.mesh.interpolation import Interpolation, Transfer
from runtime.team import Team


class Mover:
    """Each method takes the buffers of up to `most_fields` fields."""

    def __init__(self, device: Device, team: Team) -> None:
        self._device, self._team = device, team
        self.program = device.build(["movement"])
        self._lists: dict[int, tuple[np.ndarray, Any]] = {}

    def _list(self, values: np.ndarray) -> Any:
        """A plan's list is sent to the device once, however many fields use it."""
        if id(values) not in self._lists:
            self._lists[id(values)] = values, self._device.constant(values)
        return self._lists[id(values)][1]

    def _copy(
        self,
        targets: np.ndarray,
        sources: np.ndarray,
        shifts: tuple[int, int],
        pairs: Sequence[tuple[Any, Any]],
    ) -> list[Operation]:
        arguments = [self._list(targets), self._list(sources), *shifts, *(b for pair in pairs for b in pair)]
        return self._device.along_list(self.program, f"copy_{len(pairs)}", len(targets), arguments)

    def copy(self, plan: Copies, buffers: Sequence[Any]) -> list[Operation]:
        targets, sources, lengths = plan.runs.T

        def touches() -> list[Touch]:
            return [
                Touch(buffers, True, targets, targets + lengths - 1),
                Touch(buffers, False, sources, sources + lengths - 1),
            ]

        name, arguments = f"copy_runs_{len(buffers)}", [self._list(plan.runs), *buffers]
        local = self._device.along_list(self.program, name, len(lengths), arguments, touches=touches, points=lengths)
        return local + (self._messages(plan, buffers) if plan.sends or plan.receives else [])

    def _messages(self, plan: Copies, buffers: Sequence[Any]) -> list[Operation]:
        device, width = self._device, len(buffers)
        outgoing, incoming = _Parcel(device, plan.sends, width), _Parcel(device, plan.receives, width)

        def swap() -> None:
            device.read_into(outgoing.values, outgoing.buffer)
            self._team.swap(outgoing.parts, incoming.parts)
            device.write(incoming.buffer, incoming.values)

        return [
            *self._copy(outgoing.positions, outgoing.slots, (1, 0), [(outgoing.buffer, b) for b in buffers]),
            Operation("messages", swap, outgoing.values.size),
            *self._copy(incoming.slots, incoming.positions, (0, 1), [(b, incoming.buffer) for b in buffers]),
        ]

    def transfer(self, plan: Transfer, targets: Sequence[Any], sources: Sequence[Any]) -> list[Operation]:
        return self._multiply("transfer", plan, None, targets, sources)

    def interpolate(
        self, plan: Interpolation | None, targets: Sequence[Any], sources: Sequence[Any]
    ) -> list[Operation]:
        if plan is None:
            return []
        runs, rest = plan.in_runs
        return self._multiply(runs.kernel, runs.rows, runs.lanes, targets, sources) + self.transfer(
            rest, targets, sources
        )

    def _multiply(
        self, kernel: str, plan: Transfer, lanes: np.ndarray | None, targets: Sequence[Any], sources: Sequence[Any]
    ) -> list[Operation]:
        def touches() -> list[Touch]:
            slots = plan.targets if lanes is None else plan.targets + lanes[:, 0]
            return [Touch(targets, True, slots, slots), Touch(sources, False, *_extremes(plan.sources, plan.starts))]

        lists = [plan.targets, plan.starts, plan.sources, plan.weights, *([] if lanes is None else [lanes])]
        arguments = [
            *map(self._list, lists),
            *(buffer for pair in zip(targets, sources, strict=True) for buffer in pair),
        ]
        name, points = f"{kernel}_{len(targets)}", None if lanes is None else lanes[:, 1] - lanes[:, 0]
        return self._device.along_list(self.program, name, len(plan.targets), arguments, touches=touches, points=points)

    def merge(self, plan: Merging, buffers: Sequence[Any]) -> list[Operation]:
        groups = plan.groups

        def touches() -> list[Touch]:
            return [Touch(buffers, True, *_extremes(plan.slots, groups.starts))]

        lists = [self._list(values) for values in (groups.starts, plan.slots, groups.weights, groups.shares)]
        name, count = f"merge_{len(buffers)}", len(groups.starts) - 1
        merging = self._device.along_list(self.program, name, count, [*lists, *buffers], touches=touches)
        return self.copy(plan.fetch, buffers) + merging


def _extremes(slots: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each compressed row. An empty one borrows a neighbour's slot."""
    first = np.minimum(starts[:-1], len(slots))
    padded = np.append(slots, slots[-1:] if len(slots) else 0)
    return np.minimum.reduceat(padded, first), np.maximum.reduceat(padded, first)


class _Parcel:
    """The values for, or from, all neighbouring ranks in one array, with each point's fields side by side."""

    def __init__(self, device: Device, slots: dict[int, np.ndarray], width: int) -> None:
        self.slots = np.concatenate([np.empty(0, int), *slots.values()])
        self.positions = width * np.arange(len(self.slots))
        self.values = np.empty(width * len(self.slots), device.real)
        self.buffer = device.zeros(self.values.size)
        ends = width * np.cumsum([len(part) for part in slots.values()], dtype=int)
        self.parts = dict(zip(slots, np.split(self.values, ends), strict=False))

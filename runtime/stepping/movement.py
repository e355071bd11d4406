"""Launches that move values along lists: ghost copies, messages, transfers between levels, merging."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from runtime.device.device import Device, Operation
from runtime.mesh.build import Merging
from runtime.mesh.ghosts import Copies, Transfer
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
        local = self._copy(plan.targets, plan.sources, (0, 0), [(buffer, buffer) for buffer in buffers])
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

    def transfer(self, plan: Transfer | None, targets: Sequence[Any], sources: Sequence[Any]) -> list[Operation]:
        if plan is None:
            return []
        arguments = [self._list(values) for values in (plan.targets, plan.starts, plan.sources, plan.weights)]
        arguments += [buffer for pair in zip(targets, sources, strict=True) for buffer in pair]
        return self._device.along_list(self.program, f"transfer_{len(targets)}", len(plan.targets), arguments)

    def merge(self, plan: Merging, buffers: Sequence[Any]) -> list[Operation]:
        groups = plan.groups
        lists = [self._list(values) for values in (groups.starts, plan.slots, groups.weights, groups.shares)]
        name, count = f"merge_{len(buffers)}", len(groups.starts) - 1
        return self.copy(plan.fetch, buffers) + self._device.along_list(self.program, name, count, [*lists, *buffers])


class _Parcel:
    """The values for, or from, all neighbouring ranks in one array, with each point's fields side by side."""

    def __init__(self, device: Device, slots: dict[int, np.ndarray], width: int) -> None:
        self.slots = np.concatenate([np.empty(0, int), *slots.values()])
        self.positions = width * np.arange(len(self.slots))
        self.values = np.empty(width * len(self.slots), device.real)
        self.buffer = device.zeros(self.values.size)
        ends = width * np.cumsum([len(part) for part in slots.values()], dtype=int)
        self.parts = dict(zip(slots, np.split(self.values, ends), strict=False))

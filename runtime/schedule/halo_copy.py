"""Launches that move values along lists: ghost copies, messages, transfers between levels, merging."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from runtime.communicator import Communicator
from runtime.device.device import Device
from runtime.device.operation import Operation, Touch
from runtime.mesh.build import Merging
from runtime.mesh.ghosts import Copies
from runtime.mesh.interpolation import Interpolation, Transfer
from runtime.schedule.halo_messages import Messenger

#: A row of a transfer is dear and a slab has few, which all threads should share.
_ROWS_TO_A_BATCH = 128


class HaloCopier:
    """Each method takes the buffers of up to `most_fields` fields."""

    def __init__(self, device: Device, comm: Communicator, shares_memory: bool = False) -> None:
        self._device = device
        self.program = device.build(["halo_copy"])
        self._messenger = Messenger(device, comm, partial(device.along_list, self.program), shares_memory)
        self._lists: dict[int, tuple[np.ndarray, Any]] = {}

    def _list(self, values: np.ndarray) -> Any:
        """A plan's list is sent to the device once, however many fields use it."""
        if id(values) not in self._lists:
            self._lists[id(values)] = values, self._device.constant(values)
        return self._lists[id(values)][1]

    def copy(self, plan: Copies, buffers: Sequence[Any]) -> list[Operation]:
        targets, sources, lengths = plan.runs.T

        def touches() -> list[Touch]:
            return [
                Touch(buffers, True, targets, targets + lengths - 1),
                Touch(buffers, False, sources, sources + lengths - 1),
            ]

        name, arguments = f"copy_runs_{len(buffers)}", [self._list(plan.runs), *buffers]
        local = self._device.along_list(self.program, name, len(lengths), arguments, touches=touches, points=lengths)
        return local + ([self._messenger.send_and_receive(plan.messages, buffers)] if plan.messages else [])

    def transfer(self, plan: Transfer, targets: Sequence[Any], sources: Sequence[Any]) -> list[Operation]:
        return self._multiply("transfer" if plan.constants is None else "affine_transfer", plan, None, targets, sources)

    def interpolate(
        self, plan: Interpolation | None, targets: Sequence[Any], sources: Sequence[Any]
    ) -> list[Operation]:
        if plan is None:
            return []
        runs, rest = plan.in_runs
        operations = self._multiply(runs.kernel, runs.rows, runs.lanes, targets, sources)
        return operations + [operation for own in rest for operation in self.transfer(own, targets, sources)]

    def _multiply(
        self, kernel: str, plan: Transfer, lanes: np.ndarray | None, targets: Sequence[Any], sources: Sequence[Any]
    ) -> list[Operation]:
        def touches() -> list[Touch]:
            slots = plan.targets if lanes is None else plan.targets + lanes[:, 0]
            return [Touch(targets, True, slots, slots), Touch(sources, False, *plan.extremes())]

        lists = [plan.targets, plan.starts, plan.sources, plan.weights]
        lists += [more for more in (lanes, plan.constants) if more is not None]
        arguments = [
            *map(self._list, lists),
            *(buffer for pair in zip(targets, sources, strict=True) for buffer in pair),
        ]
        name, points = f"{kernel}_{len(targets)}", None if lanes is None else lanes[:, 1] - lanes[:, 0]
        return self._device.along_list(
            self.program, name, len(plan.targets), arguments, _ROWS_TO_A_BATCH, touches, points
        )

    def merge(self, plan: Merging, buffers: Sequence[Any]) -> list[Operation]:
        groups = plan.groups

        def touches() -> list[Touch]:
            return [Touch(buffers, True, plan.lowest, plan.highest)]

        lists = [self._list(values) for values in (groups.starts, plan.slots, groups.weights, groups.shares)]
        name, count = f"merge_{len(buffers)}", len(groups.starts) - 1
        merging = self._device.along_list(self.program, name, count, [*lists, *buffers], touches=touches)
        return self.copy(plan.fetch, buffers) + merging

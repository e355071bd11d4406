"""Run a kernel a layer at a time, up or down, through all the levels."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from runtime.communicator import Communicator
from runtime.device.operation import Operation
from runtime.mesh.handovers import Handover, plan_handovers
from runtime.mesh.window import LEAD
from runtime.schedule.halo_copy import HaloCopier
from runtime.schedule.level import Level
from stencilgen.manifest import Kernel


class Sweeps:
    """Every rank makes the same calls."""

    def __init__(self, comm: Communicator, levels: Sequence[Level], copier: HaloCopier) -> None:
        self._comm, self._levels, self._copier, self._device = comm, levels, copier, levels[0].device
        self._plans: dict[bool, dict[int, Handover]] = {}

    def _messages(self, plan: Handover, values: Any) -> Operation:
        def run() -> None:
            outgoing = {rank: self._device.read(values, [len(span)], span.start) for rank, span in plan.sends.items()}
            incoming = {rank: np.empty(len(span), self._device.real) for rank, span in plan.receives.items()}
            self._comm.sendrecv(outgoing, incoming)
            for rank, span in plan.receives.items():
                self._device.write(values, incoming[rank], span.start)

        return Operation("messages", run, sum(map(len, plan.sends.values())))

    def _hand_over(self, plan: Handover, field: str) -> list[Operation]:
        values, operations = self._device.zeros(plan.size), []
        for number, transfer in plan.packing.items():
            operations += self._copier.transfer(transfer, [values], [self._levels[number].buffer(field)])
        if plan.sends or plan.receives:
            operations.append(self._messages(plan, values))
        for number, transfer in plan.unpacking.items():
            operations += self._copier.transfer(transfer, [self._levels[number].buffer(field)], [values])
        return operations

    def in_order(self, kernel: Kernel, launches: Sequence[list[Operation]]) -> list[Operation]:
        """`launches` are the kernel's on each level, each over all its rows."""
        upward = kernel.region == "upward"
        if upward not in self._plans:
            self._plans[upward] = plan_handovers(self._comm, [level.patch for level in self._levels], upward)
        by_height: dict[int, list[Operation]] = defaultdict(list)
        for height, plan in self._plans[upward].items():
            by_height[height] += [operation for field in kernel.carried for operation in self._hand_over(plan, field)]
        for number, level in enumerate(self._levels):
            window = level.patch.window
            for entries in (launch.entries for launch in launches[number]):
                assert entries and entries.touches
                layers = (entries.touches()[0].lowest - LEAD) // window.plane + window.start[0]
                for first, end in pairwise([*np.flatnonzero(np.diff(layers, prepend=-1)).tolist(), len(layers)]):
                    height = (int(layers[first]) + (not upward)) << (len(self._levels) - 1 - number)
                    by_height[height] += entries.part(first, end)
        return [operation for height in sorted(by_height, reverse=not upward) for operation in by_height[height]]

"""Add up what a kernel wrote, over columns, layers or the domain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from runtime.communicator import Communicator
from runtime.device.operation import Operation
from runtime.mesh.build import Tree
from runtime.mesh.sums import Boxes, Layers, column_boxes, layer_boxes, onto_ground
from runtime.schedule.ground import Ground
from runtime.schedule.level import Level
from stencilgen.manifest import Extent, Kernel

_BOXES_TO_A_BATCH = 256


@dataclass
class _Plan:
    #: From the summand to `partial`, which holds the sums of a column's or a layer's cells on each level.
    operations: list[Operation]
    partial: Any
    #: From there to the ground, and for a mean to each level.
    to_ground: sparse.csr_array | None
    to_levels: list[sparse.csr_array]


class Sums:
    def __init__(self, comm: Communicator, tree: Tree, levels: Sequence[Level], ground: Ground) -> None:
        self._comm, self._tree, self._levels, self._ground, self._device = comm, tree, levels, ground, ground.device
        self._plans: dict[Extent, _Plan] = {}

    def _share(self, sums: Any, owners: np.ndarray) -> Operation:
        mine, order = owners == self._comm.rank, np.argsort(owners, kind="stable")

        def run() -> None:
            values = self._device.read(sums, owners.shape)
            values[order] = np.concatenate(self._comm.allgather(values[mine]))
            self._device.write(sums, values)

        return Operation("messages", run, int(mine.sum()))

    def _add_boxes(self, boxes: list[Boxes], summand: str, upright: bool) -> tuple[list[Operation], Any]:
        owners = np.concatenate([own.owner for own in boxes])
        sums, operations, before = self._device.zeros(len(owners)), [], 0
        for level, own in zip(self._levels, boxes, strict=True):
            window, mine = level.patch.window, np.flatnonzero(own.owner == self._comm.rank)
            rows = [before + mine, window.slots(tuple(own.first[mine].T)), own.points[mine], own.rows[mine]]
            strides = (window.plane, 0) if upright else (1, window.stride_y)
            arguments = [self._device.constant(np.stack(rows, axis=1)), *strides, sums, level.buffer(summand)]
            operations += self._device.along_list(
                self._ground.program, "sum_boxes", len(mine), arguments, _BOXES_TO_A_BATCH
            )
            before += len(own.owner)
        return operations + [self._share(sums, owners)] * (self._comm.size > 1), sums

    def _plan(self, extent: Extent, summand: str) -> _Plan:
        tree, patches = self._tree, [level.patch for level in self._levels]
        last: sparse.csr_array | None
        if upright := extent in ("column", "ground"):
            boxes = [column_boxes(tree, grid, extent == "ground") for grid in tree.grids]
            (first, last), tables = onto_ground(tree, boxes, by_depth=extent == "column"), []
        else:
            boxes = [layer_boxes(grid) for grid in tree.grids]
            layers, is_whole = Layers(tree, boxes), extent == "domain"
            first, last = layers.contents, layers.domain_table(self._ground.window) if is_whole else None
            tables = [
                layers.domain_table(p.window) if is_whole else layers.layer_table(p.grid, p.window) for p in patches
            ]
        operations, sums = self._add_boxes(boxes, summand, upright)
        partial = self._device.zeros(first.shape[0])
        return _Plan(operations + self._ground.multiply(first, partial, sums), partial, last, tables)

    def after(self, kernel: Kernel) -> list[Operation]:
        """Every rank makes the same calls."""
        assert kernel.reduces_to
        (name, extent), ground = kernel.reduces_to, self._ground
        if extent not in self._plans:
            self._plans[extent] = self._plan(extent, kernel.writes[0])
        plan = self._plans[extent]
        operations = list(plan.operations)
        if plan.to_ground is not None:
            operations += ground.multiply(plan.to_ground, ground.buffer(name), plan.partial)
        for level, table in zip(self._levels, plan.to_levels, strict=False):
            operations += ground.multiply(table, level.buffer(name), plan.partial)
        return operations + ([] if plan.to_levels else ground.to_levels(name))

"""Fields on the ground. Every rank holds the whole of each, on the columns of the last level."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from runtime.device.operation import Operation
from runtime.mesh.build import Tree
from runtime.mesh.ghosts import Copies
from runtime.mesh.sums import from_ground, ground_window
from runtime.mesh.window import CHUNK, LEAD
from runtime.schedule.halo_copy import HaloCopier
from runtime.schedule.level import Level

_ROWS_TO_A_BATCH = 256


class Ground:
    """The levels have the mean under each of their columns, of those fields that are `read_in_air`."""

    def __init__(self, tree: Tree, levels: Sequence[Level], copier: HaloCopier, read_in_air: Collection[str]) -> None:
        self._tree, self._levels, self._copier, self._read_in_air = tree, levels, copier, read_in_air
        self.device, self.manifest, self.grid = levels[0].device, levels[0].manifest, tree.grids[-1]
        self.window = window = ground_window(self.grid)
        self.program = self.device.build(["sums"])
        self._buffers: dict[str, Any] = {}
        self._matrices: dict[int, tuple[sparse.csr_array, list[Any]]] = {}
        self._means: dict[int, sparse.csr_array] = {}
        self._parameters = self.device.zeros(len(self.manifest.parameters))
        from_middle = np.subtract(window.start, np.multiply(self.grid.shape, (0, 0.5, 0.5)))
        self._frame = self.device.constant(np.array([*from_middle[::-1], *self.grid.spacing[::-1]]))

        (rows, columns), longest = self.grid.shape[1:], self.device.schedule.longest_segment
        j, i = (index.ravel() for index in np.meshgrid(np.arange(rows), np.arange(0, columns, longest), indexing="ij"))
        k = np.zeros_like(j)
        segments = [window.slots((k, j, i)), np.minimum(columns - i, longest), *window.local((k, j, i))[::-1]]
        #: The list of segments, and the first slot and the length of each.
        self.rows = self.device.constant(np.stack(segments, axis=1)), segments[0], segments[1]
        self._folded = np.ix_(*(self.grid.fold(axis, window.indices[axis]) for axis in (1, 2)))
        homes, slots = window.slots((np.array(0), *self._folded)).ravel(), LEAD + np.arange(window.plane)
        self._ghosts = Copies(slots[homes != slots], homes[homes != slots], None)

    def buffer(self, name: str) -> Any:
        array = self.manifest.quantities[name].array
        if array not in self._buffers:
            # The search for a peak loads whole vectors.
            self._buffers[array] = self.device.zeros(self.window.size + 2 * CHUNK)
        return self._buffers[array]

    def set_parameters(self, values: Mapping[str, float]) -> None:
        own = {**values, **dict(zip(("dz", "dy", "dx"), self.grid.spacing, strict=True))}
        self.device.send(self._parameters, np.array([own[name] for name in self.manifest.parameters]))

    def read(self, name: str) -> np.ndarray:
        """Indexed [j, i], over the domain."""
        (_, j, i), (_, rows, columns) = self.window.start, self.grid.shape
        return self.device.read(self.buffer(name), self.window.shape[1:], LEAD)[-j : rows - j, -i : columns - i]

    def write(self, name: str, values: np.ndarray) -> list[Operation]:
        """Gives what must then be queued."""
        self.device.write(self.buffer(name), values[self._folded], LEAD)
        return self.to_levels(name)

    def multiply(self, matrix: sparse.csr_array, target: Any, source: Any) -> list[Operation]:
        if id(matrix) not in self._matrices:
            lists = [self.device.constant(part) for part in (matrix.indptr, matrix.indices, matrix.data)]
            self._matrices[id(matrix)] = matrix, lists
        arguments = [*self._matrices[id(matrix)][1], target, source]
        return self.device.along_list(self.program, "sum_rows", matrix.shape[0], arguments, _ROWS_TO_A_BATCH)

    def to_levels(self, name: str) -> list[Operation]:
        operations = []
        for number, level in enumerate(self._levels if name in self._read_in_air else ()):
            if number not in self._means:
                self._means[number] = from_ground(self._tree, level.patch.grid, level.patch.window)
            operations += self.multiply(self._means[number], level.buffer(name), self.buffer(name))
        return operations

    def launch(self, program: Any, name: str) -> list[Operation]:
        """The kernel, and all that makes its results ready to be read."""
        kernel, window = self.manifest.kernels[name], self.window
        arguments = [self.rows[0], window.stride_y, window.plane, self._parameters, self._frame]
        arguments += [self.buffer(array) for array in kernel.arguments["all"]]
        to_a_group = self.device.schedule.segments_per_group
        operations = self.device.along(program, f"{name}_all", len(self.rows[1]), to_a_group, arguments, source=name)
        for field in kernel.writes:
            operations += self._copier.copy(self._ghosts, [self.buffer(field)]) + self.to_levels(field)
        return operations

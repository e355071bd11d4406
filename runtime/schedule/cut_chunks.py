"""Find the chunks in which a kernel reads geometry other than that of whole cells."""

from collections.abc import Callable

import numpy as np

from runtime.mesh.patch import Patch
from runtime.mesh.window import CHUNK, PAD

#: Each geometry field that a kernel reads, with the index offsets along z, y and x.
GeometryReads = tuple[tuple[str, int, int, int], ...]


class CutChunks:
    """`differs` tells where in a layer of the window a geometry field departs from its value in whole cells."""

    def __init__(self, patch: Patch, differs: Callable[[str, int], np.ndarray]) -> None:
        self._patch, self._differs = patch, differs
        depth, rows, length = patch.window.shape
        self._shape = depth, rows, (length - 2 * PAD) // CHUNK
        self._flags: dict[str, np.ndarray] = {}

    def _flags_of(self, name: str) -> np.ndarray:
        """Bit `PAD + i` is set if the field differs anywhere in the chunk, moved by i along x."""
        if name not in self._flags:
            self._flags[name] = flags = np.zeros(self._shape, np.uint8)
            for layer in self._patch.geometry_layers(PAD):
                if (differs := self._differs(name, layer)).any():
                    for bit in range(1, 2 * PAD):
                        moved = np.ascontiguousarray(differs[:, bit : bit - 2 * PAD])
                        flags[layer] |= (moved.view(np.uint64) > 0).view(np.uint8) << bit
        return self._flags[name]

    def reading(self, reads: GeometryReads) -> np.ndarray:
        """The geometry must be on the device."""
        by_row: dict[tuple[int, int], np.ndarray] = {}
        for name, k, j, i in reads:
            by_row[k, j] = by_row.get((k, j), 0) | self._flags_of(name) & 1 << PAD + i
        cut = np.zeros(self._shape, bool)
        for (k, j), flags in by_row.items():
            # What rolls round lands in the ghost layers, where no kernel runs.
            cut |= np.roll(flags, (-k, -j), (0, 1)) > 0
        return cut

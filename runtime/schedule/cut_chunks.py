"""Find the chunks in which a kernel reads geometry other than that of whole cells."""

from collections import defaultdict
from collections.abc import Callable
from hashlib import blake2b

import numpy as np

from runtime.mesh.patch import Patch
from runtime.mesh.window import CHUNK, PAD

#: Each geometry field that a kernel reads, with the index offsets along z, y and x.
GeometryReads = tuple[tuple[str, int, int, int], ...]


class CutChunks:
    """`differs` tells where in a layer of the window a geometry field departs from some value."""

    def __init__(self, patch: Patch, differs: Callable[[str, int], np.ndarray]) -> None:
        self._patch, self._differs = patch, differs
        depth, rows, length = patch.window.shape
        self._shape = depth, rows, (length - 2 * PAD) // CHUNK
        self._flags: dict[str, dict[int, np.ndarray]] = {}
        #: Most layers are alike, and share one array.
        self._distinct: dict[bytes, np.ndarray] = {}

    def _by_chunk(self, differs: np.ndarray) -> np.ndarray:
        if (key := blake2b(np.packbits(differs).tobytes()).digest()) not in self._distinct:
            self._distinct[key] = flags = np.zeros(self._shape[1:], np.uint8)
            for bit in range(1, 2 * PAD):
                moved = np.ascontiguousarray(differs[:, bit : bit - 2 * PAD])
                flags |= (moved.view(np.uint64) > 0).view(np.uint8) << bit
        return self._distinct[key]

    def _flags_of(self, name: str) -> dict[int, np.ndarray]:
        """By layer. Bit `PAD + i` is set if the field differs anywhere in the chunk, moved by i along x."""
        if name not in self._flags:
            self._flags[name] = {}
            for layer in self._patch.geometry_layers(PAD):
                if (differs := self._differs(name, layer)).any():
                    self._flags[name][layer] = self._by_chunk(differs)
        return self._flags[name]

    def reading(self, reads: GeometryReads) -> np.ndarray:
        """The geometry must be on the device."""
        bits: dict[tuple[str, int, int], int] = defaultdict(int)
        for name, k, j, i in reads:
            bits[name, k, j] |= 1 << PAD + i
        by_row: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(self._shape, np.uint8))
        for (name, k, j), wanted in bits.items():
            for layer, flags in self._flags_of(name).items():
                # What wraps round, here and below, lands in the ghost layers, where no kernel runs.
                by_row[j][(layer - k) % self._shape[0]] |= flags & wanted
        cut = np.zeros(self._shape, bool)
        for j, flags in by_row.items():
            cut |= np.roll(flags, -j, 1) > 0
        return cut

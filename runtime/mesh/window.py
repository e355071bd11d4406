"""How a rank stores a level: one array round all its cubes, with long rows and ghost layers only outside."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from runtime.mesh.grid import ABSENT, COVERED, Grid, Points
from runtime.mesh.tree import to_children

#: Kernels run over whole chunks of a row, so that no vector loop has a remainder.
CHUNK = 8
#: Three ghost layers, and one more for the geometry that is derived in them.
PAD = 4
#: The widest vector, and a line of the cache. A row is a whole number of them.
_LINE = 2 * CHUNK
#: Values before the first, so that each row's first chunk starts a line.
LEAD = _LINE - PAD


@dataclass(frozen=True)
class Window:
    start: tuple[int, ...]
    shape: tuple[int, ...]

    @cached_property
    def indices(self) -> Points:
        return tuple(np.arange(start, start + count) for start, count in zip(self.start, self.shape, strict=True))

    @property
    def plane(self) -> int:
        return self.shape[1] * self.shape[2]

    @property
    def stride_y(self) -> int:
        """Zero in a 2D run: every neighbour along y is the point itself."""
        return self.shape[2] if self.shape[1] > 1 else 0

    @property
    def size(self) -> int:
        return LEAD + self.shape[0] * self.plane

    def local(self, points: Points) -> Points:
        k, j, i = (index - start for index, start in zip(points, self.start, strict=True))
        return k, j * (self.shape[1] > 1), i

    def slots(self, points: Points) -> np.ndarray:
        return LEAD + np.ravel_multi_index(self.local(points), self.shape)

    def layer_slots(self, k: np.ndarray) -> np.ndarray:
        """The first slot of each of these layers, which need not be in the window."""
        return LEAD + (k - self.start[0]) * self.plane

    def rows(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The window's k and j. A slot past its end counts to its last layer."""
        k, in_layer = np.divmod(slots - LEAD, self.plane)
        return np.clip(k, 0, self.shape[0] - 1), in_layer // self.shape[2]

    def points(self, chosen: np.ndarray) -> Points:
        local = np.unravel_index(np.flatnonzero(chosen), self.shape)
        return tuple(index + start for index, start in zip(local, self.start, strict=True))


def plan_windows(grids: list[Grid], rank: int, computes_last_plane: bool, overlap: int = 0) -> list[Window]:
    """Each window holds the rank's cubes, and what the window of the next level is interpolated from."""
    windows: list[Window] = []
    for grid in reversed(grids):
        mine = (grid.owner == rank) & (grid.state != ABSENT)
        if grid.level > 0:
            parent = grids[grid.level - 1]
            mine |= to_children((parent.owner == rank) & (parent.state == COVERED), grid.ratio)
        boxes = [grid.bounds(mine)]
        if windows and windows[0].shape[0] > 2 * PAD + 1:
            finer = windows[0]
            inner = np.add(finer.start, PAD), np.add(finer.start, finer.shape) - PAD
            boxes.append((inner[0] // 2, inner[1] // 2))
        held = [box for box in boxes if box is not None] or [(np.zeros(3, int), np.zeros(3, int))]
        low, high = np.min([box[0] for box in held], axis=0), np.max([box[1] for box in held], axis=0)
        if grid.level > 0:
            low[2], high[2] = low[2] - overlap, high[2] + overlap
        start, shape = low - PAD, high - low + 2 * PAD + 1
        shape[2] = -(-(high[2] - low[2] + computes_last_plane + 2 * PAD) // _LINE) * _LINE
        if grid.two_dimensional:
            start[1], shape[1] = 0, 1
        windows.insert(0, Window(tuple(map(int, start)), tuple(map(int, shape))))
    return windows

"""One level of the cube tree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

Triple = tuple[int, int, int]
Points = tuple[np.ndarray, ...]

#: What a level has at a cube: nothing, the cube itself, or the cube split into finer ones.
ABSENT, LEAF, COVERED = 0, 1, 2

#: Places, as 1 along the axes on whose grid planes they lie.
CELL: Triple = (0, 0, 0)
CORNER: Triple = (1, 1, 1)


@dataclass
class Grid:
    level: int
    spacing: tuple[float, ...]
    periodic: tuple[bool, ...]
    #: Along each axis, the cell indices at which cubes begin, and the end.
    edges: tuple[np.ndarray, ...]
    #: For each cube: ABSENT, LEAF or COVERED; the rank that holds it; about how many cells of air it has.
    state: np.ndarray
    owner: np.ndarray
    air: np.ndarray
    #: Whether every level cuts a part of the ground. If not, the last level cuts all of it.
    has_coarse_ground: bool = False

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(edges[-1]) for edges in self.edges)

    @property
    def least_width(self) -> float:
        return self.spacing[2] if self.two_dimensional else min(self.spacing[1:])

    @property
    def two_dimensional(self) -> bool:
        return self.shape[1] == 1

    @property
    def ratio(self) -> Triple:
        """Cells of the next level to one of this."""
        return (2, 1 if self.two_dimensional else 2, 2)

    def fold(self, axis: int, index: np.ndarray, on_plane: int = 0) -> np.ndarray:
        """Bring indices into the domain: round it if it is periodic, else to the nearest end."""
        cells = self.shape[axis]
        return index % cells if self.periodic[axis] else np.clip(index, 0, cells - 1 + on_plane)

    def reflect(self, axis: int, plane: np.ndarray) -> np.ndarray:
        """Bring grid planes into the domain: round it if it is periodic, else as in a mirror at each end."""
        cells = self.shape[axis]
        return plane % cells if self.periodic[axis] else cells - abs(plane % (2 * cells) - cells)

    def cube_of(self, axis: int, cell: np.ndarray) -> np.ndarray:
        cubes = np.searchsorted(self.edges[axis], np.arange(self.shape[axis]), side="right") - 1
        return cubes.take(cell, mode="wrap" if self.periodic[axis] else "clip")

    def boxes(self, chosen: np.ndarray) -> np.ndarray:
        """A row k0, j0, i0, k1, j1, i1 of cell indices for each chosen cube."""
        cubes = np.nonzero(chosen)
        return np.stack([self.edges[axis][cubes[axis] + end] for end in (0, 1) for axis in range(3)], axis=1)

    def bounds(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The first cell, and that after the last, of the box round the chosen cubes."""
        boxes = self.boxes(chosen)
        return (boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)) if len(boxes) else None

    @property
    def active(self) -> np.ndarray:
        """The cubes that are computed: leaves that are not wholly underground."""
        return (self.state == LEAF) & (self.air > 0)


def spread(values: np.ndarray, axis: int, below: int, above: int, combine: np.ufunc) -> np.ndarray:
    """Combine each entry with those up to `below` before and `above` after it, as far as the array goes."""
    result = values.copy()
    target, source = np.moveaxis(result, axis, 0), np.moveaxis(values, axis, 0)
    for step in range(1, below + 1):
        combine(target[step:], source[:-step], out=target[step:])
    for step in range(1, above + 1):
        combine(target[:-step], source[step:], out=target[:-step])
    return result

"""Axes, and the places on the grid where a value can live."""

from typing import NamedTuple

X, Y, Z = AXES = (0, 1, 2)
AXIS_NAMES = "xyz"

#: Ghost layers that the runtime keeps round every array.
MAX_HALO = 3

#: A displacement along x, y and z, in half cells.
Offset = tuple[int, int, int]


class Place(NamedTuple):
    """For each axis, 1 on a grid plane and 0 halfway between two."""

    x: int
    y: int
    z: int

    def moved(self, offset: Offset) -> "Place":
        return Place(*((node + step) % 2 for node, step in zip(self, offset, strict=True)))

    def __str__(self) -> str:
        if sum(self) == 1:
            return f"{AXIS_NAMES[self.index(1)]}-face"
        if sum(self) == 2:
            return f"{AXIS_NAMES[self.index(0)]}-edge"
        return "corner" if sum(self) else "centre"


CENTRE = Place(0, 0, 0)
CORNER = Place(1, 1, 1)
FACE = (Place(1, 0, 0), Place(0, 1, 0), Place(0, 0, 1))


def across(axis: int) -> tuple[int, int]:
    """The two other axes."""
    first, second = (other for other in AXES if other != axis)
    return first, second


def index_offset(reader: Place, source: Place, offset: Offset) -> Offset:
    """Array-index distance to a value `offset` away. A cell shares its index with its low corner."""
    i, j, k = ((to - start + step) // 2 for start, to, step in zip(reader, source, offset, strict=True))
    return i, j, k

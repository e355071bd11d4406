"""Where the domain lies, and the ground under it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Pair = tuple[float, float]
Surface = Callable[[Floats, Floats], Floats]
"""Heights, shaped (len(y), len(x)), at 1D distances x and y from the middle of the domain."""


@dataclass(frozen=True)
class Plan:
    """The domain seen from above: the corners of the finest level, about the middle."""

    cells: tuple[int, int]
    spacing: tuple[float, float]
    levels: int
    periodic: tuple[bool, bool]

    @property
    def two_dimensional(self) -> bool:
        return self.cells[1] == 1

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes along which the ground varies."""
        return (0,) if self.two_dimensional else (0, 1)

    def length(self, axis: int) -> float:
        return self.cells[axis] * self.spacing[axis]

    @property
    def extent(self) -> Pair:
        """On the map. That of a 2D run is a line."""
        return self.length(0), 0.0 if self.two_dimensional else self.length(1)

    def last_corner(self, axis: int) -> int:
        return self.cells[axis] << self.levels if axis in self.axes else 0

    def finest_spacing(self, axis: int) -> float:
        """A section is as thin as its cells are short."""
        return self.spacing[axis if axis in self.axes else 0] / 2**self.levels

    def position(self, axis: int, corner: ArrayLike) -> Floats:
        """Distance from the middle. The last corner of a periodic axis is the first."""
        index = np.asarray(corner, dtype=np.int64)
        if axis not in self.axes:
            return np.zeros(index.shape)
        last = self.last_corner(axis)
        return ((index % last if self.periodic[axis] else index) - last / 2) * self.finest_spacing(axis)

    def corner(self, axis: int, position: Floats) -> np.ndarray:
        return np.round(position / self.finest_spacing(axis) + self.last_corner(axis) / 2).astype(np.int64)

    def sample(self, axis: int, most: int) -> Floats:
        """Positions of all the corners, or of `most` that are evenly spread."""
        last = self.last_corner(axis)
        return self.position(axis, np.linspace(0, last, min(last + 1, most)).round())


@dataclass(frozen=True)
class Site:
    cells: tuple[int, int, int]
    """Unrefined."""
    spacing: tuple[float, float, float]
    origin: tuple[float, float, float]
    """The low corner, in output coordinates. Its z is the floor."""
    periodic: tuple[bool, bool]
    crs_wkt: str | None
    north_angle: float
    """Radians, anticlockwise from the grid's +y to true north at the middle of the domain."""
    notes: list[str]
    plan: Plan = field(repr=False)
    _surface: Surface = field(repr=False)
    center: tuple[float, float] | None = None
    """Of mapped ground, as terrain.center would give it."""
    area: Pair | None = None
    """The size of the part that was asked for, about the middle, where the rest is a margin."""
    ground_range: Pair = (0.0, 0.0)
    """The lowest and highest ground. Those of a formula come from a sample of the corners."""
    file_crs: str | None = None
    """The terrain file's own projection, which a roughness map that names none is taken to share."""

    def grid_direction(self, true: ArrayLike) -> Floats:
        """Degrees clockwise from +y, for degrees clockwise from true north."""
        return (np.asarray(true) - np.degrees(self.north_angle)) % 360

    def true_direction(self, grid: ArrayLike) -> Floats:
        return (np.asarray(grid) + np.degrees(self.north_angle)) % 360

    def is_open(self, axis: int) -> bool:
        """An axis of one cell is a section, which has no sides."""
        return not self.periodic[axis] and self.cells[axis] > 1

    def ground(self, i: ArrayLike, j: ArrayLike) -> Floats:
        """Heights, shaped (len(j), len(i)), at those corners of the finest level.

        Raises InputError where a formula leaves the domain between the corners that were tried beforehand.
        """
        return self._surface(self.plan.position(0, i), self.plan.position(1, j))

    def with_ground(self, ground: Callable[[np.ndarray, np.ndarray], Floats]) -> "Site":
        """Takes what stands in for `ground`."""
        return replace(self, _surface=lambda x, y: ground(self.plan.corner(0, x), self.plan.corner(1, y)))


@dataclass(frozen=True)
class Coverage:
    """What a terrain file offers, in metres."""

    cell: float
    """The narrower side of its cells."""
    size: Pair
    """The largest box in its data about `center`."""
    center: Pair
    """As terrain.center would give it."""
    notes: list[str]
    """On what that box leaves out."""


@dataclass(frozen=True)
class RoughnessMap:
    """Roughness lengths in metres."""

    range: Pair
    typical: float
    """The geometric mean over the domain."""
    notes: list[str]
    _plan: Plan = field(repr=False)
    _logarithm: Surface = field(repr=False)

    def at(self, i: ArrayLike, j: ArrayLike) -> Floats:
        """Shaped (len(j), len(i)), at those corners of the finest level."""
        return np.exp(self._logarithm(self._plan.position(0, i), self._plan.position(1, j)))

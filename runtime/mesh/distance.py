"""The distance from points to the nearest ground, which beside a cliff is not the ground beneath them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

#: Each takes the foot to the nearest point of the plane that touches the ground there.
_PROJECTIONS = 3
#: Beyond this many cell widths, the nearest of the ground's corners is as good as its nearest point.
_FAR = 8


@dataclass
class GroundDistance:
    """Lengths are in metres, and x and y count from the first corner."""

    #: At the corners of the columns. The ground is bilinear between them.
    heights: np.ndarray
    dy: float
    dx: float
    periodic: tuple[bool, ...]

    def _height(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        from scipy.ndimage import map_coordinates  # slow to load, and few runs need it

        index = [along / width for along, width in ((y, self.dy), (x, self.dx))]
        for axis, count in enumerate(self.heights.shape):
            if self.periodic[axis]:
                index[axis] %= count - 1
        return map_coordinates(self.heights, index, order=1, mode="nearest")

    @property
    def _periods(self) -> np.ndarray:
        """Along y and x. Zero between open sides."""
        return np.multiply(self.periodic, np.subtract(self.heights.shape, 1)) * (self.dy, self.dx)

    def _up_cliffs(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Points along the edges that rise by more than a cell's width, about that far apart."""
        starts, steps = starts.reshape(-1, 3), (ends - starts).reshape(-1, 3)
        counts = (abs(steps[:, 0]) // max(self.dx, self.dy)).astype(int)
        edge = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 1) / (counts[edge] + 1)
        return starts[edge] + shares[:, None] * steps[edge]

    @cached_property
    def _corners(self) -> Any:
        from scipy.spatial import KDTree

        j, i = np.indices(self.heights.shape)
        corners = np.stack([self.heights, j * self.dy, i * self.dx], axis=-1)
        edges = (corners[:-1], corners[1:]), (corners[:, :-1], corners[:, 1:])
        points = np.concatenate([corners.reshape(-1, 3), *(self._up_cliffs(*ends) for ends in edges)])
        periods = self._periods
        points = points[((points[:, 1:] < periods) | (periods == 0)).all(axis=1)]
        return KDTree(points, leafsize=32, balanced_tree=False, boxsize=[0, *periods] if periods.any() else None)

    def _from_foot(self, point: np.ndarray, foot_y: np.ndarray, foot_x: np.ndarray) -> np.ndarray:
        """Every foot that is tried is on the ground, so the least distance is never too short."""
        z, y, x = point
        least = np.full(len(z), np.inf)
        for turn in range(_PROJECTIONS + 1):
            height = self._height(foot_y, foot_x)
            least = np.minimum(least, np.sqrt((z - height) ** 2 + (y - foot_y) ** 2 + (x - foot_x) ** 2))
            if turn < _PROJECTIONS:
                # The ground has a crease at each corner, so the slope is that on the point's side of it.
                along_y = np.where(y >= foot_y, 1e-3, -1e-3) * self.dy
                along_x = np.where(x >= foot_x, 1e-3, -1e-3) * self.dx
                slope_y = (self._height(foot_y + along_y, foot_x) - height) / along_y
                slope_x = (self._height(foot_y, foot_x + along_x) - height) / along_x
                above = (z - height - slope_y * (y - foot_y) - slope_x * (x - foot_x)) / (1 + slope_y**2 + slope_x**2)
                foot_y, foot_x = y + above * slope_y, x + above * slope_x
        return least

    def __call__(self, z: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Negative under the ground."""
        points = np.stack([z, y, x])
        distance, nearest = self._corners.query(points.T, eps=0.01)
        near = distance < _FAR * max(self.dx, self.dy)
        close, corner = points[:, near], self._corners.data[nearest[near]].T
        for axis, period in enumerate(self._periods, start=1):
            if period:
                corner[axis] += period * np.round((close[axis] - corner[axis]) / period)
        for foot in (close[1:], corner[1:]):
            distance[near] = np.minimum(distance[near], self._from_foot(close, *foot))
        return np.where(z < self._height(y, x), -distance, distance)

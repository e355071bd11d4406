"""Open volumes and areas of cells over bilinear ground. All lengths are in cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

#: Keeps the reciprocal of a small cell's volume within single precision.
_LEAST_VOLUME = 1e-12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def _line_means(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where a depth runs straight from a to b: the share that is positive, the mean of d₊ and of d₊²/2."""
    first, second = np.maximum(a, 0), np.maximum(b, 0)
    share = (first + second) / np.maximum(abs(a) + abs(b), 1e-300)
    return share, share * (first + second) / 2, share * (first**2 + first * second + second**2) / 6


def _plane_means(depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same share and mean over a square, for bilinear depths shaped (2, 2, n).

    Exact along x. Along y it is Gauss's rule on the pieces between the zeros of the two edges.
    """
    wet = (depths >= 0).all(axis=(0, 1)) & (depths > 0).any(axis=(0, 1))
    share, mean = wet.astype(float), np.where(wet, depths.mean(axis=(0, 1)), 0)
    crossed = (depths > 0).any(axis=(0, 1)) & ~wet
    near, far = depths[:, :, crossed]
    zeros = np.where(near * far < 0, near / np.where(near == far, 1, near - far), 0)
    breaks = np.concatenate([np.zeros_like(zeros[:1]), np.sort(zeros, axis=0), np.ones_like(zeros[:1])])
    lengths = np.diff(breaks, axis=0)
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        y = breaks[:-1] + node * lengths
        line = _line_means(near[0] + y * (far[0] - near[0]), near[1] + y * (far[1] - near[1]))
        share[crossed] += weight * (lengths * line[0]).sum(axis=0)
        mean[crossed] += weight * (lengths * line[1]).sum(axis=0)
    return share, mean


@dataclass
class Columns:
    """A rectangle of columns. The methods take flat arrays of the layer k and the column's j and i."""

    #: At the corners, so one more each way than there are columns.
    heights: np.ndarray
    layers: int

    def _corners(self, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        return np.array([[self.heights[j + dj, i + di] for di in (0, 1)] for dj in (0, 1)])

    def _extreme(self, combine: np.ufunc) -> np.ndarray:
        rows = combine(self.heights[1:], self.heights[:-1])
        return combine(rows[:, 1:], rows[:, :-1])

    @cached_property
    def first_wet(self) -> np.ndarray:
        """The lowest cell of each column that holds air."""
        return np.floor(self._extreme(np.minimum)).astype(np.int32)

    @cached_property
    def first_whole(self) -> np.ndarray:
        return np.ceil(self._extreme(np.maximum)).astype(np.int32)

    def cut_cells(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        counts = (self.first_whole - self.first_wet).ravel()
        column = np.repeat(np.arange(counts.size), counts)
        k = self.first_wet.ravel()[column] + np.arange(column.size) - (np.cumsum(counts) - counts)[column]
        j, i = np.divmod(column, self.first_wet.shape[1])
        return k, j, i

    def volume(self, k: np.ndarray, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        volume = ((k >= self.first_wet[j, i]) & (k < self.layers)).astype(float)
        cut = (volume > 0) & (k < self.first_whole[j, i])
        depths = k[cut] - self._corners(j[cut], i[cut])
        volume[cut] = np.clip(_plane_means(depths + 1)[1] - _plane_means(depths)[1], _LEAST_VOLUME, 1)
        return volume

    def floor_area(self, k: np.ndarray, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        """Of the face under the cell."""
        return _plane_means(k - self._corners(j, i))[0] * (k < self.layers)

    def side(self, axis: int, k: np.ndarray, j: np.ndarray, i: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Area of the cell's low face across y (1) or x (2), and how far its centroid is above the middle."""
        a, b = k - self.heights[j, i], k - self.heights[j + (axis == 2), i + (axis == 1)]
        top, bottom = _line_means(a + 1, b + 1), _line_means(a, b)
        whole = (a >= 0) & (b >= 0)
        area = np.where(whole, 1, np.clip(top[1] - bottom[1], 0, 1)) * (k < self.layers)
        below_top = (top[2] - bottom[2] - bottom[1]) / np.maximum(area, 1e-300)
        return area, np.where(whole | (area == 0), 0, np.clip(0.5 - below_top, 0, 0.5))

    def slopes(self, j: np.ndarray, i: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Along y and x, at the middle of the column."""
        corners = self._corners(j, i)
        return (corners[1] - corners[0]).mean(axis=0), (corners[:, 1] - corners[:, 0]).mean(axis=0)

    def centre_height(self, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        return self._corners(j, i).mean(axis=(0, 1))

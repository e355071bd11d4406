"""The sets of points that a kernel can be launched over. Equal ones share one list on the device."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from runtime.mesh.grid import CELL, Triple
from runtime.mesh.interior import by_point, interior_chunks
from runtime.mesh.patch import Patch
from runtime.mesh.surface_points import SurfacePoints
from runtime.schedule.cut_chunks import CutChunks, GeometryReads


class _Level(Protocol):
    patch: Patch
    zone_corners: np.ndarray | None
    cut_chunks: CutChunks
    uneven_chunks: CutChunks

    @property
    def surface(self) -> SurfacePoints: ...


class Rows(Protocol):
    def mask(self, level: _Level) -> np.ndarray:
        """Over the level's window, either of points or of whole chunks along x."""


@dataclass(frozen=True)
class Chunks:
    """The chunks that hold air at any of these places, with `overlap` layers of ghosts."""

    places: tuple[Triple, ...]
    overlap: int

    def mask(self, level: _Level) -> np.ndarray:
        return level.patch.chunks(self.places, self.overlap)


@dataclass(frozen=True)
class Zone:
    """The chunks of cells or corners in the interior, or else in the boundary zone."""

    place: Triple
    interior: bool

    def mask(self, level: _Level) -> np.ndarray:
        assert level.zone_corners is not None
        interior = interior_chunks(level.patch) if self.place == CELL else ~level.zone_corners
        return level.patch.chunks((self.place,)) & (interior == self.interior)


@dataclass(frozen=True)
class Computed:
    """This rank's own points, and no others of their chunks."""

    place: Triple

    def mask(self, level: _Level) -> np.ndarray:
        return level.patch.computed(self.place)


@dataclass(frozen=True)
class Layers:
    layers: tuple[int, ...]

    def mask(self, level: _Level) -> np.ndarray:
        window = level.patch.window
        chosen = np.zeros(window.shape, bool)
        chosen[list(self.layers), slice(1, -1) if window.stride_y else slice(None)] = True
        return chosen


@dataclass(frozen=True)
class OpenSides:
    place: Triple
    overlap: int
    in_boundary_zone: bool

    def mask(self, level: _Level) -> np.ndarray:
        sides = level.patch.on_open_sides(self.place, self.overlap)
        return sides & by_point(Zone(self.place, False).mask(level)) if self.in_boundary_zone else sides


@dataclass(frozen=True)
class Surface:
    """The corners next to a solid or small cell."""

    def mask(self, level: _Level) -> np.ndarray:
        window = level.patch.window
        chosen = np.zeros(window.shape, bool)
        chosen[window.local(tuple(level.surface.corners.T))] = True
        return chosen


@dataclass(frozen=True)
class OuterFaces:
    """Where the level meets a coarser one."""

    place: Triple

    def mask(self, level: _Level) -> np.ndarray:
        return level.patch.outer_faces(self.place)


@dataclass(frozen=True)
class BesideFiner:
    def mask(self, level: _Level) -> np.ndarray:
        return level.patch.beside_finer()


@dataclass(frozen=True)
class ByGround:
    """Those of some rows in which a kernel's `reads` meet something cut, or the others.

    Geometry is stored only near the ground, so only rows with a cut cell within the range of `cells` count.
    """

    rows: Rows
    cells: tuple[int, int]
    cut: bool
    reads: GeometryReads
    #: The kernel merges cells, and a whole one may be a host.
    merges: bool

    def mask(self, level: _Level) -> np.ndarray:
        near = level.patch.near_ground(self.cells)
        near &= level.cut_chunks.reading(self.reads) | (self.merges and level.patch.near_ground((0, 0)))
        if not isinstance(self.rows, Chunks | Zone):
            near = by_point(near)
        return self.rows.mask(level) & (near == self.cut)


@dataclass(frozen=True)
class ByLayer:
    """Those of some chunks in which all that a kernel `reads` has the usual value of its layer, or the others."""

    rows: Rows
    layered: bool
    reads: GeometryReads

    def mask(self, level: _Level) -> np.ndarray:
        return self.rows.mask(level) & (level.uneven_chunks.reading(self.reads) != self.layered)

"""A terrain file on the model's map, and what it offers."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from pyproj import CRS

from runtime.case import Case
from runtime.terrain.heights import find_voids, height_unit
from runtime.terrain.placement import (
    across_the_seam,
    fit_to_data,
    footprint,
    locate,
    overlap,
)
from runtime.terrain.projection import Frame, file_crs
from runtime.terrain.raster import Raster, Request, Unusable
from runtime.terrain.resample import cell_in_samples
from runtime.terrain.site import Coverage, Floats, Pair
from runtime.terrain.source import opened
from runtime.terrain.summit import note_summit
from runtime.terrain.window import read_window

MOST_SURVEYED = 4_000_000  # samples that are read only to see what lies round the domain


@dataclass
class TerrainFile:
    """A terrain file, the model's map, and the middle of the domain on that."""

    case: Case
    raster: Raster
    crs: CRS | None
    metres: float
    frame: Frame
    middle: Floats

    @classmethod
    def of(cls, case: Case, raster: Raster, size: Pair | None, notes: list[str]) -> "TerrainFile":
        crs = file_crs(raster, case.terrain.crs, notes)
        if crs and crs.is_geographic and case.terrain.center:
            raster = across_the_seam(raster, case.terrain.center[0])
        metres = height_unit(raster, crs, case.terrain.units, notes)
        return cls(case, raster, crs, metres, *locate(raster, crs, case.terrain.center, size, notes))

    @property
    def everything(self) -> tuple[range, range]:
        return range(self.raster.shape[0]), range(self.raster.shape[1])

    @property
    def center(self) -> Pair:
        x, y = map(float, np.ravel(self.frame.to_file(self.middle[:1], self.middle[1:])))
        return x, y

    def sampling(self, raster: Raster) -> Pair:
        """Metres between rows, and between columns."""
        across, down = 1 / cell_in_samples(raster, self.frame, self.middle, (1.0, 1.0), digits=12)
        return float(down), float(across)

    def read(
        self, wanted: tuple[range, range], cell: float, notes: list[str], pad: bool = False
    ) -> tuple[Raster, Floats]:
        """Heights in metres, with NaN for voids."""
        nodata, held = self.case.terrain.nodata, pad * len(wanted[0]) * len(wanted[1])
        rows, columns = overlap(self.raster, *wanted)
        read = partial(self.raster.values, nodata=nodata, metres=self.metres)
        window, heights = read_window(self.raster, rows, columns, read, cell, held)
        notes += window.notes
        find_voids(heights, min(self.sampling(window)), nodata, notes)
        return window, heights


def request_of(case: Case) -> Request:
    keys = case.terrain
    return Request(keys.files, "terrain.file", keys.variable, keys.crs, keys.units, keys.nodata, keys.columns)


def file_coverage(case: Case) -> Coverage:
    with opened(case, request_of(case)) as raster:
        file = TerrainFile.of(case, raster, None, [])
        raster = file.raster
        cell = min(file.sampling(raster))
        read = file.read(file.everything, 1, []) if math.prod(raster.shape) <= MOST_SURVEYED else None
        steps, movable = np.full(2, cell / 16), case.terrain.center is None
        file.middle, (nx, ny) = fit_to_data(raster, read, file.frame, file.middle, steps, movable=movable)
        if min(nx, ny) < 16:
            raise Unusable("the point lies at the edge of its data. Move it further in.", "terrain.center")
        size = round(nx * cell / 16, 3), round(ny * cell / 16, 3)
        notes = note_summit(*read, file.frame, file.middle, size, "area", fitted=True) if read else []
        return Coverage(float(f"{cell:.6g}"), size, case.terrain.center or file.center, notes)


def summit_nearby(file: TerrainFile, size: Pair, part: str) -> list[str]:
    """Look over the whole file if it chose the place, and else half as far again as the box reaches."""
    raster, frame, middle = file.raster, file.frame, file.middle
    try:
        nearby = overlap(raster, *footprint(raster, frame, middle, (1.5 * size[0], 1.5 * size[1]), np.ones(2)))
        for rows, columns in [nearby] if file.case.terrain.center else [file.everything, nearby]:
            if len(rows) * len(columns) <= MOST_SURVEYED:
                return note_summit(*file.read((rows, columns), 1, []), frame, middle, size, part)
    except Unusable:
        pass  # A fault outside the domain does no harm.
    return []

"""Roughness lengths from a map. The log law is linear in their logarithm, so that is what is averaged."""

from pathlib import Path

import numpy as np

from runtime.case import Case
from runtime.terrain.continuation import continue_outward
from runtime.terrain.overlay import read_under
from runtime.terrain.placement import is_inside, under
from runtime.terrain.raster import Raster, Request, Unusable, metres_in
from runtime.terrain.resample import resampled_surface
from runtime.terrain.site import Floats, RoughnessMap, Site
from runtime.terrain.source import opened
from runtime.terrain.window import padded
from runtime.text import printable

WATER = 2e-4  # m; what WAsP takes a zero to mean
ROUGHEST = 10.0  # m; city centres reach about 4
TYPICAL_CORNERS = 257  # along each axis


def read_roughness(case: Case, site: Site, files: tuple[Path, ...]) -> RoughnessMap:
    with opened(case, Request(files, "surface.roughness", quantity="roughness lengths")) as raster:
        return _sampled(raster, site)


def _sampled(raster: Raster, site: Site) -> RoughnessMap:
    plan, notes = site.plan, list(raster.notes)
    lengths = _Lengths(raster)
    frame, middle, window, logs = read_under(raster, site, notes, lengths.logarithms, averaged=True)
    if np.isnan(logs).all():
        raise Unusable("it holds no values under the domain. Give a map of this place.")
    lengths.require_plausible()

    if lengths.zeros:
        notes.append(f"Zeros are taken as water, with a roughness length of {WATER:g} m.")
    if voids := int(np.isnan(logs[under(window, frame, middle, plan.extent)]).sum()):
        notes.append(f"{voids} void{'s' * (voids > 1)} took the roughness of the ground around.")
    if not is_inside(raster, frame, middle, plan.extent):
        part = "domain" if site.area is None or is_inside(raster, frame, middle, site.area) else "area asked for"
        notes.append(f"It does not cover the whole {part}; beyond it, the roughness at its edge continues.")
    window, logs = padded(window, logs, frame, middle, plan)
    continue_outward(logs, (1.0, 1.0), levelling=0.0)

    surface = resampled_surface(window, logs, frame, middle, plan)
    typical = np.exp(surface(*(plan.sample(axis, TYPICAL_CORNERS) for axis in (0, 1))).mean())
    notes = [printable(f"Roughness map: {note}", 1000) for note in notes]
    return RoughnessMap((float(np.exp(logs.min())), float(np.exp(logs.max()))), float(typical), notes, plan, surface)


class _Lengths:
    """Checks the values of a map strip by strip, before any are averaged."""

    def __init__(self, raster: Raster) -> None:
        self.raster = raster
        self.zeros, self.whole = False, True
        self.least, self.greatest = np.inf, -np.inf

    def logarithms(self, rows: slice, columns: slice) -> Floats:
        lengths = self.raster.values(rows, columns, None, metres_in(self.raster.unit or "m") or 1.0)
        known = lengths[~np.isnan(lengths)]
        self.least, self.greatest = known.min(initial=self.least), known.max(initial=self.greatest)
        self.zeros |= bool((known == 0).any())
        self.whole &= bool((known % 1 == 0).all())
        if self.least < 0:
            raise Unusable(
                f"it holds {self.least:g}, and a roughness length cannot be negative. If that marks missing data, "
                "declare it as the file's no-data value; if the map holds logarithms, convert it to metres."
            )
        return np.log(np.where(lengths == 0, WATER, lengths))

    def require_plausible(self) -> None:
        held = f"values from {self.least:g} to {self.greatest:g}"
        if self.whole and (self.greatest > 2 or self.least < self.greatest or self.raster.eight_bit):
            raise Unusable(
                f"it holds only whole {held}, which look like land-cover classes. Replace each class by its "
                f"roughness length in metres, such as {WATER:g} for water, 0.03 for grass and 0.8 for forest."
            )
        if self.greatest > ROUGHEST:
            raise Unusable(
                f"it holds {held}, and no ground has a roughness length above {ROUGHEST:g} m. "
                "Give a map of roughness lengths in metres."
            )

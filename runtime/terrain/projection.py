"""The model's map, in true metres, and the way between it and the file's map."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import StereographicConversion
from pyproj.exceptions import ProjError

from runtime.terrain.raster import Raster, Unusable
from runtime.terrain.site import Floats

LOCAL = "local"
MOST_DISTORTION = 0.005  # of lengths, anywhere in the domain
DEGREE_STEPS, METRE_STEPS = 0.02, 0.5  # cells below the one are in degrees; from the other up, in metres
WGS84 = "EPSG:4326"


@dataclass(frozen=True)
class Frame:
    """Without a transformer, the model's map is the file's, multiplied by `metres`."""

    crs: CRS | None
    metres: float = 1.0
    transformer: Transformer | None = None
    middle_longitude: float | None = None
    """Of a file in degrees, whose longitudes may run from 0 to 360 or across the date line."""

    def from_file(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.transformer is None:
            return x * self.metres, y * self.metres
        x, y = self.transformer.transform(x, y)
        return np.asarray(x), np.asarray(y)

    def to_file(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.transformer is None:
            return x / self.metres, y / self.metres
        x, y = map(np.asarray, self.transformer.transform(x, y, direction="INVERSE"))
        if self.middle_longitude is not None:
            x = x - 360 * np.round((x - self.middle_longitude) / 360)
        return x, y

    def north_angle(self, x: float, y: float) -> float:
        if self.crs is None:
            return 0.0
        # Bearings run clockwise, so that of the grid's +y is the anticlockwise angle from it to north.
        return math.radians(_unit_steps(self.crs, np.array([x]), np.array([y]))[1][0][0])


@lru_cache(maxsize=16)
def parse_crs(text: str | None) -> CRS | None:
    """None unless the text gives a map."""
    pyproj.network.set_network_enabled(False)
    try:
        crs = CRS(text or "")
    except (ProjError, ValueError):
        return None
    is_map = len(crs.axis_info) >= 2 and (crs.is_geographic or crs.is_projected or crs.is_engineering)
    return crs if is_map else None


def file_crs(raster: Raster, given: str | None, notes: list[str]) -> CRS | None:
    """None stands for local metres."""
    text = given or raster.crs
    if text is None:
        return _guess_crs(raster, notes)
    if given and raster.crs:
        notes.append("terrain.crs replaces the map projection that the file states.")
    if text.strip().lower() == LOCAL:
        return None
    if crs := parse_crs(text):
        return crs
    raise Unusable(
        f"{text[:60]!r} is not a known map projection. "
        f'Give a code such as "EPSG:32612", or "{LOCAL}" for plain metres.',
        "terrain.crs",
    )


def _guess_crs(raster: Raster, notes: list[str]) -> CRS | None:
    x, y = raster.middle
    step = np.abs(raster.steps).max()
    if step < DEGREE_STEPS and abs(x) <= 90 < abs(y) <= 360:
        raise Unusable("its x looks like latitude. Put longitude first, or name the columns: lat lon z.")
    if step >= METRE_STEPS or abs(x) > 360 or abs(y) > 90:
        notes.append("The file names no map projection (terrain.crs): x is taken as east, in metres.")
        return None
    if step < DEGREE_STEPS:
        notes.append(
            f"The file names no map projection (terrain.crs): with cells of {step:.3g}, "
            "it is taken to be in degrees of longitude and latitude."
        )
        return parse_crs(WGS84)
    raise Unusable(
        f"it names no map projection, and its cells of {step:.3g} could be degrees or metres. "
        f'Give "{WGS84}" for degrees, or "{LOCAL}" for metres.',
        "terrain.crs",
    )


def choose_frame(crs: CRS | None, raster: Raster, x: Floats, y: Floats, notes: list[str]) -> Frame:
    """The file's own map if it is true to scale at the points x, y; else one about the first of them."""
    if crs is None:
        return Frame(None)
    crs = crs.to_2d()
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    unit = crs.axis_info[0].unit_conversion_factor
    if crs.is_engineering:
        return Frame(None, unit)
    try:
        if crs.is_projected:
            own = crs if unit == 1 else _in_metres(crs)
            if _is_true_to_scale(own, x * unit, y * unit):
                if unit != 1:
                    notes.append(f"Map coordinates are converted from {crs.axis_info[0].unit_name} to metres.")
                return Frame(own, unit)
        lon, lat = Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
        if not (abs(lon[0]) <= 720 and abs(lat[0]) <= 90):
            raise ProjError("its coordinates lie off the globe")
        target = _conformal_map(lon, lat)
        transformer = Transformer.from_crs(crs, target, always_xy=True)
    except ProjError as error:
        raise Unusable(
            f"it cannot be placed with the projection {crs.name!r} ({error}). Give the right one.",
            "terrain.crs",
        ) from None
    why = "is in degrees" if crs.is_geographic else "does not keep true lengths here"
    east = (lon[0] + 180) % 360 - 180
    place = f"{abs(lat[0]):.3f}° {'NS'[int(lat[0] < 0)]}, {abs(east):.3f}° {'EW'[int(east < 0)]}"
    notes.append(f"The file's map {why}; x and y are in {target.name}, about {place}.")
    return Frame(target, 1.0, transformer, raster.middle[0] if crs.is_geographic else None)


def overlay_frame(raster: Raster, model: str | None, terrain: str | None, notes: list[str]) -> Frame:
    """The way from a second map to the model's. `terrain` is the terrain file's projection."""
    x, y = raster.middle
    like_degrees = np.abs(raster.steps).max() < DEGREE_STEPS and abs(x) <= 360 and abs(y) <= 90
    assumed = WGS84 if like_degrees and model else terrain or LOCAL
    if terrain and CRS(terrain).is_geographic:
        assumed = terrain if abs(x) <= 360 and abs(y) <= 90 else model or LOCAL
    crs = file_crs(raster, None if raster.crs else assumed, [])
    if crs is None:
        return Frame(None)
    crs = crs.to_2d()
    if raster.crs is None:
        notes.append(f"It names no map projection, and is taken to be in {crs.name}.")
    if model is None or crs.is_engineering:
        if crs.is_geographic:
            raise Unusable("it is in degrees, but the terrain has no map projection. Set terrain.crs.")
        return Frame(None, crs.axis_info[0].unit_conversion_factor)
    try:
        transformer = Transformer.from_crs(crs, model, always_xy=True)
    except ProjError as error:
        raise Unusable(f"it cannot be placed with its projection {crs.name!r} ({error}). Export it again.") from None
    return Frame(CRS(model), 1.0, transformer, x if crs.is_geographic else None)


def _in_metres(crs: CRS) -> CRS:
    name = f"{crs.name}, in metres"
    return CRS(ProjectedCRS(crs.coordinate_operation, name, geodetic_crs=crs.geodetic_crs).to_wkt())


def _conformal_map(lon: Floats, lat: Floats) -> CRS:
    zone = int((lon[0] + 180) % 360 // 6) + 1
    utm = CRS.from_epsg((32600 if lat[0] >= 0 else 32700) + zone)
    x, y = Transformer.from_crs(WGS84, utm, always_xy=True).transform(lon, lat)
    if -80 <= lat[0] <= 84 and _is_true_to_scale(utm, x, y):
        return utm
    about = StereographicConversion(round(float(lat[0]), 4), round(float(lon[0] + 180) % 360 - 180, 4))
    return CRS(ProjectedCRS(about, "a stereographic projection about the domain").to_wkt())


def _unit_steps(crs: CRS, x: Floats, y: Floats) -> list[tuple[Floats, Floats]]:
    """The bearing in degrees and the true length of a one-metre step along x, and of one along y."""
    to_globe = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform
    globe = crs.get_geod()
    assert crs.geodetic_crs is not None and globe is not None
    degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)  # some maps use grads
    start = np.multiply(to_globe(x, y), degrees)
    steps = [globe.inv(*start, *np.multiply(end, degrees)) for end in (to_globe(x + 1, y), to_globe(x, y + 1))]
    return [(bearing, length) for bearing, _, length in steps]


def _is_true_to_scale(crs: CRS, x: Floats, y: Floats) -> bool:
    (x_bearing, x_length), (y_bearing, y_length) = _unit_steps(crs, x, y)
    skew = np.radians((x_bearing - y_bearing) % 360 - 90) / 2  # large on a mirrored map too
    return bool((np.abs([x_length - 1, y_length - 1, skew]) <= MOST_DISTORTION).all())

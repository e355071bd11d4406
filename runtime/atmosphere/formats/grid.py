"""What forecast files share: finding the domain on their grid, and making a sounding of a column."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from runtime.atmosphere.columns import Column, Written, squeezed
from runtime.atmosphere.dates import spelt
from runtime.atmosphere.identify import lacking
from runtime.atmosphere.request import Request
from runtime.atmosphere.sounding import Array, Sounding, build_sounding, saturation_pressure
from runtime.atmosphere.units import settle_units

#: A file of one point serves a domain within so many degrees: half a cell of the coarsest reanalysis.
_NEAR = 1.25


@dataclass(frozen=True)
class Point:
    """A place on a grid, as the up to four grid points around it and their weights."""

    rows: tuple[int, int]
    columns: tuple[int, int]
    weights: Array  # By row and column.

    @classmethod
    def at(cls, row: float, column: float, shape: tuple[int, ...], wraps: bool = False) -> "Point":
        """With `wraps`, the first column follows the last."""
        row = min(max(row, 0), shape[0] - 1)
        column = column % shape[1] if wraps else min(max(column, 0), shape[1] - 1)
        j, i = int(row), int(column)
        weights = np.outer([j + 1 - row, row - j], [i + 1 - column, column - i])
        return cls((j, min(j + 1, shape[0] - 1)), (i % shape[1], (i + 1) % shape[1]), weights)

    def value(self, read: Callable[[int, int], Array]) -> Array:
        """Bilinear, among the points that have a value; NaN unless those carry half of the weight."""
        total, weight = np.zeros(()), np.zeros(())
        for (j, i), share in np.ndenumerate(self.weights):
            if share > 1e-9:
                values = read(self.rows[j], self.columns[i])
                total, weight = total + share * np.nan_to_num(values), weight + share * np.isfinite(values)
        return np.where(weight >= 0.5, total / np.maximum(weight, 0.5), np.nan)


def required_position(request: Request) -> tuple[float, float]:
    if request.position is None:
        raise request.error(
            "this forecast covers an area, and the domain is on no map. Give a terrain.file with a projection, "
            "or atmosphere.position = [longitude, latitude]."
        )
    return request.position


def outside(request: Request, longitudes: Array, latitudes: Array) -> Exception:
    longitude, latitude = required_position(request)
    return request.error(
        f"the domain, at longitude {longitude:.4f} and latitude {latitude:.4f}, is outside this forecast (longitude "
        f"{np.nanmin(longitudes):.6g} to {np.nanmax(longitudes):.6g}, latitude {np.nanmin(latitudes):.6g} to "
        f"{np.nanmax(latitudes):.6g}). Download the right area, or set atmosphere.position = [longitude, latitude]."
    )


def locate(longitudes: Array, latitudes: Array, request: Request) -> Point:
    """On any smooth grid whose points' degrees are given by row and column. It reaches half a cell past them."""
    if not np.isfinite(longitudes + latitudes).all():
        raise request.error("some of its latitudes or longitudes are missing. Download it again.")
    if longitudes.size == 1 and request.position is None:
        return Point.at(0, 0, (1, 1))
    longitude, latitude = required_position(request)
    shrink = np.cos(np.radians(latitude))
    offsets = np.stack([((longitudes - longitude + 180) % 360 - 180) * shrink, latitudes - latitude])
    shape = longitudes.shape
    nearest = np.array(np.unravel_index(np.hypot(*offsets).argmin(), shape))
    # The step to the next point along each axis, on the side where there is one.
    steps = np.zeros((2, 2))
    for axis in (0, 1):
        if shape[axis] > 1:
            side = 1 if nearest[axis] + 1 < shape[axis] else -1
            steps[:, axis] = side * (offsets[:, *(nearest + side * np.eye(2, dtype=int)[axis])] - offsets[:, *nearest])
    move = np.linalg.lstsq(steps, -offsets[:, *nearest])[0]
    row, column = nearest + move
    wraps = shape[1] > 2 and abs(abs(steps[0, 1]) / max(shrink, 1e-9) * shape[1] - 360) < 0.1
    astray = np.hypot(*(offsets[:, *nearest] + steps @ move))
    inside = -0.501 <= row <= shape[0] - 0.499 and (wraps or -0.501 <= column <= shape[1] - 0.499)
    if not inside or astray > _NEAR or abs(move).max() > 1.5:
        raise outside(request, longitudes, latitudes)
    return Point.at(row, column, shape, wraps)


def to_true_north(u: Array, v: Array, angle: float) -> tuple[Array, Array]:
    """From a grid whose +y lies `angle` radians anticlockwise from true north."""
    return u * np.cos(angle) - v * np.sin(angle), u * np.sin(angle) + v * np.cos(angle)


def humidity_over_water(humidity: Array, temperature: Array) -> Array:
    """ECMWF's relative humidity is over ice below -23 °C, and over a quadratic blend of ice and water up to 0 °C."""
    kelvin = np.clip(temperature, 100, 400)
    ice = 611.21 * np.exp(22.587 * (kelvin - 273.16) / (kelvin + 0.7))
    water = np.clip((kelvin - 250.16) / 23, 0, 1) ** 2
    return humidity * (water + (1 - water) * ice / saturation_pressure(kelvin))


def column_sounding(
    fields: dict[str, tuple[Array, str]],
    time: datetime | None,
    request: Request,
    ground: float = np.nan,
    surface_pressure: float = np.nan,
    datum: str = "sea",
) -> Sounding:
    """From each quantity's values by level, with its unit. The forecast's own ground is in m and Pa, if known."""
    fields = {name: field for name, field in fields.items() if np.isfinite(field[0]).any()}
    when = f" at {spelt(time)}" if time else ""
    if missing := lacking(fields):
        raise request.error(
            f"it gives no {', no '.join(missing)} over the domain{when}. Download geopotential, temperature, u and v "
            "on pressure levels, in one file."
        )
    found = {
        name: Written(request.with_its_unit(Column(name, squeezed(unit), named_by_case=True)), name, values)
        for name, (values, unit) in fields.items()
    }
    rows = [f"level {level + 1}{when}" for level in range(len(next(iter(found.values())).numbers))]
    notes: list[str] = []
    values = settle_units(found, rows, request.where, notes)
    blank = np.full(len(rows), np.nan)
    height, pressure = values.get("height", blank), values.get("pressure", blank)
    buried = pressure > surface_pressure if surface_pressure > 0 else height < ground
    if buried.any():
        at = f", at {ground:.0f} m" if np.isfinite(ground) else ""
        notes.append(f"Dropped {buried.sum()} level(s) under the forecast's own ground{at}.")
    if "height" not in values:
        notes.append("Warning: without geopotential, its heights may be 100 m or more out. Download that too.")
    order = [row for row in np.argsort(-pressure if "pressure" in values else height) if not buried[row]]
    values = {name: column[order] for name, column in values.items()}
    sounding = build_sounding(values, [rows[row] for row in order], datum, request.where, notes)
    return replace(sounding, time=time, is_forecast=True)

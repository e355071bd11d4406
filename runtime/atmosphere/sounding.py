"""A sounding as its file gives it, and the conversions from whichever quantities the file holds."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from runtime.errors import InputError

Array = NDArray[np.float64]

GRAVITY = 9.81
GAS_CONSTANT = 287.0
KAPPA = 2 / 7
THETA_PRESSURE = 1e5
_WATER_TO_AIR = 0.622  # Ratio of molar masses.
_USUAL_SCALE_HEIGHT = 8000.0  # m
_LARGEST_SETBACK = 100.0  # m. A balloon may dip; more than this is another ascent or a typing error.


@dataclass(frozen=True)
class Sounding:
    """One entry per row of the file, lowest first, in SI units; NaN where the file has no value.

    Heights count from the `datum`: "sea" level, the "ground", or z = 0 of the "model".
    """

    height: Array
    pressure: Array
    theta: Array
    east: Array
    north: Array
    vapour: Array
    datum: str
    notes: list[str]
    surface_pressure: float | None = None  # At height 0; an input_sounding has no other.
    time: datetime | None = None
    is_forecast: bool = False
    datum_is_assumed: bool = False

    @property
    def holds_air(self) -> NDArray[np.bool_]:
        """The rows with a height, and a temperature or a wind. Underground rows have neither."""
        return ~np.isnan(self.height) & ~(np.isnan(self.theta) & np.isnan(self.east + self.north))


def standard_pressure(height: Any) -> Any:
    """Of the standard atmosphere's troposphere."""
    return 101325 * (1 - np.minimum(height, 30_000) / 44330.8) ** 5.25588


def standard_height(pressure: Any) -> Any:
    return 44330.8 * (1 - (pressure / 101325) ** (1 / 5.25588))


def build_sounding(columns: dict[str, Array], lines: list[str], datum: str, where: str, notes: list[str]) -> Sounding:
    """From SI columns named as in `QUANTITIES`. `lines` name the rows in messages."""
    blank = np.full(len(lines), np.nan)
    upward = columns["height"] if "height" in columns else -columns["pressure"]
    steps = np.diff(upward[~np.isnan(upward)])
    if (steps < 0).sum() > (steps > 0).sum() and steps.sum() < -0.5 * abs(steps).sum():
        columns, lines = {name: values[::-1] for name, values in columns.items()}, lines[::-1]

    def column(name: str) -> Array:
        return columns.get(name, blank)

    speed, direction = column("speed"), np.radians(column("direction"))
    direction = np.where(speed == 0, 0, direction)  # A calm has no direction.
    east = _first_known(column("u"), -speed * np.sin(direction))
    north = _first_known(column("v"), -speed * np.cos(direction))

    temperature = column("temperature")
    holds_air = ~np.isnan(_first_known(temperature, column("theta"), east + north))
    height, pressure = _fill_coordinates(column("height"), column("pressure"))
    if np.isnan(height).all():
        theta = _first_known(temperature * (THETA_PRESSURE / pressure) ** KAPPA, column("theta"))
        height = _hydrostatic_heights(pressure, theta)
        notes.append("It has no heights: they follow from the pressures, from a standard lowest level.")
    height, pressure = _continue_coordinates(height, pressure, temperature, column("theta"), holds_air)
    theta = _first_known(temperature * (THETA_PRESSURE / pressure) ** KAPPA, column("theta"))
    moist_pressure = pressure
    if np.isnan(pressure).all():
        moist_pressure = _hydrostatic_pressures(height, temperature, theta)
        theta = _first_known(theta, temperature * (THETA_PRESSURE / moist_pressure) ** KAPPA)

    temperature = _first_known(temperature, theta * (moist_pressure / THETA_PRESSURE) ** KAPPA)
    partial = _first_known(
        saturation_pressure(column("dew point")),
        saturation_pressure(temperature - column("dew point depression")),
        column("relative humidity") * saturation_pressure(temperature),
    )
    partial = np.where(partial < 0.1 * moist_pressure, partial, np.nan)  # Sensors fail in thin air.
    vapour = _first_known(
        column("mixing ratio"),
        column("specific humidity") / (1 - column("specific humidity")),
        _WATER_TO_AIR * partial / (moist_pressure - partial),
    ).clip(0)

    for name, values, least in (("temperature", theta, 2), ("wind", east + north, 1)):
        if np.unique(height[~np.isnan(height + values)]).size < least:
            raise InputError(
                f"{where}: too few levels have both a height and a {name} (at least {least} must). "
                "Check that the file is complete."
            )
    sounding = Sounding(height, pressure, theta, east, north, vapour, datum, notes)
    used = np.flatnonzero(sounding.holds_air)
    _check_order(height[used], [lines[row] for row in used], where)
    notes += _doubts(height, moist_pressure, temperature, vapour, lines)
    return sounding


def _doubts(height: Array, pressure: Array, temperature: Array, vapour: Array, lines: list[str]) -> list[str]:
    """What an invented atmosphere may hold, but no real one."""
    doubts = []
    standard = np.maximum(288.15 - 0.0065 * height, 216.65)
    if (rows := np.flatnonzero((temperature > standard + 45) & (height > 4000) & (height < 25_000))).size:
        doubts.append(
            f"Warning: {lines[rows[0]]}: {temperature[rows[0]]:.0f} K is very warm for {height[rows[0]]:.0f} m. If the "
            "heights are not in metres, or the temperature is theta, say so in atmosphere.units or atmosphere.columns."
        )
    most = saturation_mixing_ratio(temperature, pressure)
    if (rows := np.flatnonzero(vapour > 1.3 * most + 2e-4)).size:
        doubts.append(
            f"Warning: {lines[rows[0]]}: it holds {1000 * vapour[rows[0]]:.3g} g/kg of vapour, where saturation is "
            f"{1000 * most[rows[0]]:.3g}. Check the humidity's kind and unit (atmosphere.columns, atmosphere.units)."
        )
    return doubts


def _first_known(first: Array, *others: Array) -> Array:
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first


def saturation_pressure(temperature: Array) -> Array:
    """Over water, in Pa (Bolton 1980)."""
    kelvin = np.maximum(temperature, 100)
    return 611.2 * np.exp(17.67 * (kelvin - 273.15) / (kelvin - 29.65))


def saturation_mixing_ratio(temperature: Array, pressure: Array) -> Array:
    partial = np.minimum(saturation_pressure(temperature), pressure / 2)
    return _WATER_TO_AIR * partial / (pressure - partial)


def _fill_coordinates(height: Array, pressure: Array) -> tuple[Array, Array]:
    """Between rows that have both, height is linear in the logarithm of pressure."""
    both = ~np.isnan(height + pressure)
    if not both.any():
        return height, pressure
    known, level = np.sort(height[both]), np.sort(-np.log(pressure[both]))
    return (
        _first_known(height, np.interp(-np.log(pressure), level, known, np.nan, np.nan)),
        _first_known(pressure, np.exp(-np.interp(height, known, level, np.nan, np.nan))),
    )


def _continue_coordinates(
    height: Array, pressure: Array, temperature: Array, theta: Array, holds_air: NDArray[np.bool_]
) -> tuple[Array, Array]:
    """Beyond the last rows that have both, the missing one follows from the hypsometric equation."""
    both = np.flatnonzero(~np.isnan(height + pressure))
    height, pressure = height.copy(), pressure.copy()
    if not both.size:
        return height, pressure

    def scale_height(row: int, at: float) -> float:
        kelvin = theta[row] * (at / THETA_PRESSURE) ** KAPPA if np.isnan(temperature[row]) else temperature[row]
        return float(GAS_CONSTANT / GRAVITY * kelvin)

    for last, rows in ((both[0], range(both[0] - 1, -1, -1)), (both[-1], range(both[-1] + 1, len(height)))):
        for row in rows:
            if not holds_air[row] or np.isnan([height[row], pressure[row]]).all():
                continue
            near = scale_height(last, pressure[last])
            guess = pressure[last] * np.exp((height[last] - height[row]) / _USUAL_SCALE_HEIGHT)
            far = scale_height(row, guess if np.isnan(pressure[row]) else pressure[row])
            scale = np.mean([each for each in (near, far) if each > 0] or [_USUAL_SCALE_HEIGHT])
            if np.isnan(pressure[row]):
                pressure[row] = pressure[last] * np.exp(np.clip((height[last] - height[row]) / scale, -20, 20))
            else:
                height[row] = height[last] + scale * np.log(pressure[last] / pressure[row])
            last = row
    return height, pressure


def _integral(values: Array, along: Array) -> Array:
    """The running trapezoidal integral from the first row that has both; NaN in rows that do not."""
    known = ~np.isnan(values + along)
    result = np.full(len(along), np.nan)
    if known.any():
        pieces = np.diff(along[known]) * (values[known][1:] + values[known][:-1]) / 2
        result[known] = np.concatenate([[0], np.cumsum(pieces)])
    return result


def _hydrostatic_heights(pressure: Array, theta: Array) -> Array:
    rise = -GAS_CONSTANT / KAPPA / GRAVITY * _integral(theta, (pressure / THETA_PRESSURE) ** KAPPA)
    lowest = pressure[~np.isnan(rise)].max(initial=1)
    return _fill_coordinates(standard_height(lowest) + rise, pressure)[0]


def _hydrostatic_pressures(height: Array, temperature: Array, theta: Array) -> Array:
    def at_first(values: Array) -> float:
        """The integral starts in the first row that has the value, which need not be the lowest row."""
        return float(standard_pressure(next(iter(height[~np.isnan(height + values)]), 0.0)))

    from_temperature = at_first(temperature) * np.exp(-GRAVITY / GAS_CONSTANT * _integral(1 / temperature, height))
    exner = (at_first(theta) / THETA_PRESSURE) ** KAPPA - GRAVITY * KAPPA / GAS_CONSTANT * _integral(1 / theta, height)
    return _first_known(from_temperature, THETA_PRESSURE * np.maximum(exner, 1e-3) ** (1 / KAPPA))


def _check_order(height: Array, lines: list[str], where: str) -> None:
    reached = np.maximum.accumulate(height)
    fallen = np.flatnonzero(reached - height > _LARGEST_SETBACK)
    peak = int(height.argmax())
    descent = np.diff(height[peak:])  # A burst balloon goes on reporting as it falls.
    is_descent = (descent < _LARGEST_SETBACK).all() and (descent > -0.2 * np.ptp(height)).all()
    if fallen.size and (fallen[0] < peak or not is_descent):
        row = fallen[0]
        raise InputError(
            f"{where}: {lines[row]}: the height falls from {reached[row]:g} to {height[row]:g} m. "
            'Keep one ascent, sorted by height, or give each its date in a column "time".'
        )

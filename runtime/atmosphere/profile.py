"""The undisturbed air at any height, from the case's four keys or its sounding."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from runtime.atmosphere.levels import extend_theta, mix_unstable_layers, rising
from runtime.atmosphere.read import read_sounding
from runtime.atmosphere.sounding import GRAVITY, Array, Sounding, standard_height, standard_pressure
from runtime.case import Case

_HOTTEST_THETA = 1e5
_VAPOUR_SCALE_HEIGHT = 2000.0
_END_LAYER = 50.0  # m, over which the gradient at an end is measured.


@dataclass(frozen=True)
class Profile:
    """Functions of the model's z, for arrays of any shape. Theta never falls with height."""

    theta: Callable[[ArrayLike], Array]
    wind: Callable[[ArrayLike], tuple[Array, Array]]  # Toward true east and north.
    vapour: Callable[[ArrayLike], Array]  # Mixing ratio, kg/kg.
    reference_height: float
    reference_pressure: float
    notes: list[str]  # What was done to the sounding, as sentences for the user.


def load_profile(case: Case, floor: float, top: float) -> Profile:
    """`floor` and `top` bound the domain: above sea level with a terrain file, else from 0."""
    if case.atmosphere.sounding is None:
        return _uniform_profile(case, top)
    return _sounding_profile(read_sounding(case.atmosphere.sounding), case.terrain.file is not None, floor, top)


def _uniform_profile(case: Case, top: float) -> Profile:
    air = case.atmosphere
    growth = air.brunt_vaisala**2 / GRAVITY
    if growth * top > math.log(_HOTTEST_THETA / air.theta):
        raise case.error(
            "atmosphere.brunt_vaisala",
            f"{air.brunt_vaisala:g} /s takes theta above {_HOTTEST_THETA:g} K by the top at {top:g} m. "
            "Lower it (0.01 is usual), or lower the top.",
        )
    return Profile(
        theta=lambda z: air.theta * np.exp(growth * np.asarray(z, np.float64)),
        wind=lambda z: (np.full(np.shape(z), air.wind[0]), np.full(np.shape(z), air.wind[1])),
        vapour=lambda z: np.zeros(np.shape(z)),
        reference_height=0.0,
        reference_pressure=air.pressure,
        notes=[],
    )


def _sounding_profile(sounding: Sounding, real_terrain: bool, floor: float, top: float) -> Profile:
    notes = list(sounding.notes)
    shift = _shift(sounding, real_terrain, floor, notes)
    height = sounding.height + shift
    has_theta, has_wind = rising(height, sounding.theta), rising(height, sounding.east + sounding.north)
    has_vapour = rising(height, sounding.vapour)

    empty = np.isnan(height) | (np.isnan(sounding.theta) & np.isnan(sounding.east + sounding.north))
    if count := empty.sum():
        notes.append(f"Dropped {count} row(s) that are underground or lack a height, or temperature and wind.")
    if count := (~empty & ~has_theta & ~has_wind).sum():
        notes.append(f"Dropped {count} row(s) whose height repeats or steps back.")

    levels = height[has_theta]
    theta = mix_unstable_layers(levels, sounding.theta[has_theta], floor, top, notes)
    levels, theta = extend_theta(levels, theta, floor, top, notes)
    wind_levels, east, north = height[has_wind], sounding.east[has_wind], sounding.north[has_wind]
    if wind_levels[0] > floor:
        notes.append(f"Its lowest wind, at z = {wind_levels[0]:g} m, is kept down to the floor ({floor:g} m).")
    if wind_levels[-1] < top:
        notes.append(f"Its highest wind, at z = {wind_levels[-1]:g} m, is kept up to the top ({top:g} m).")

    measured = np.flatnonzero(has_theta & ~np.isnan(sounding.pressure))
    if sounding.surface_pressure is not None:
        reference = shift, sounding.surface_pressure
    elif measured.size:  # The nearest to the floor, so that the least is integrated.
        row = measured[abs(height[measured] - floor).argmin()]
        reference = height[row], sounding.pressure[row]
    else:
        reference = floor, standard_pressure(floor)
        notes.append(f"It has no pressure: the floor gets the standard {reference[1] / 100:.0f} hPa.")
    return Profile(
        theta=_sloping_ends(levels, theta),
        wind=lambda z: (_interpolate(z, wind_levels, east), _interpolate(z, wind_levels, north)),
        vapour=_fading_top(height[has_vapour], sounding.vapour[has_vapour]),
        reference_height=float(reference[0]),
        reference_pressure=float(reference[1]),
        notes=[f"Sounding: {note[0].lower()}{note[1:]}" for note in notes],
    )


def _shift(sounding: Sounding, real_terrain: bool, floor: float, notes: list[str]) -> float:
    """What to add to the sounding's heights to give the model's z."""
    if sounding.datum == "ground":
        if real_terrain:
            notes.append(f"Its heights above ground count from the floor at {floor:g} m.")
        return floor
    if sounding.datum == "sea" and not real_terrain:
        station = float(np.nanmin(sounding.height[~np.isnan(sounding.theta)]))
        if station != floor:
            notes.append(f"Its lowest level, {station:g} m above sea level, is put at the floor.")
        return floor - station
    if sounding.datum == "model" and real_terrain:
        notes.append(f"Its heights are taken as above sea level; the floor is at {floor:g} m.")
        if sounding.surface_pressure and standard_height(sounding.surface_pressure) > 600:
            notes.append(
                f"Its surface pressure, {sounding.surface_pressure / 100:g} hPa, is low for sea level. "
                'If its heights are above ground, give it as a table with a column "height AGL (m)".'
            )
    return 0.0


def _interpolate(z: ArrayLike, levels: Array, values: Array) -> Array:
    return np.asarray(np.interp(np.asarray(z, np.float64), levels, values))


def _sloping_ends(levels: Array, theta: Array) -> Callable[[ArrayLike], Array]:
    """Ghost cells continue the end gradients, so that the floor and the top hold no false kink."""
    below = np.log(np.interp(levels[0] + _END_LAYER, levels, theta) / theta[0]) / _END_LAYER
    above = (theta[-1] - np.interp(levels[-1] - _END_LAYER, levels, theta)) / _END_LAYER

    def at(z: ArrayLike) -> Array:
        z = np.asarray(z, np.float64)
        shrink = np.exp(np.clip(below * (z - levels[0]), -1, 0))  # Stays positive at any depth.
        return _interpolate(z, levels, theta) * shrink + above * np.maximum(z - levels[-1], 0)

    return at


def _fading_top(levels: Array, vapour: Array) -> Callable[[ArrayLike], Array]:
    """Humidity often stops far below the top, and the air above is drier."""
    if not levels.size:
        return lambda z: np.zeros(np.shape(z))
    return lambda z: (
        _interpolate(z, levels, vapour) * np.exp(np.minimum(levels[-1] - np.asarray(z), 0) / _VAPOUR_SCALE_HEIGHT)
    )

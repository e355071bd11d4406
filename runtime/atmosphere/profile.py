"""The undisturbed air at any height, from the case's four keys or its sounding."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from runtime.atmosphere.dates import spelt
from runtime.atmosphere.levels import extend_theta, mix_unstable_layers, rising
from runtime.atmosphere.request import request_of
from runtime.atmosphere.sounding import GRAVITY, Array, Sounding, standard_height, standard_pressure
from runtime.case import Case

_HOTTEST_THETA = 1e5
_VAPOUR_SCALE_HEIGHT = 2000.0
_DEEPEST_LOW = 600.0  # m: how far the weather moves a pressure from its standard height.
_MAST_HEIGHT = 150.0  # m: heights above ground begin below this.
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
    start: datetime | None = None  # The date of time 0, if it has one.
    #: If the air changes during the run: the file's later profiles, each with its seconds from the start.
    later: tuple[tuple[float, "Profile"], ...] = ()
    #: Relative, at every height, in place of `vapour`.
    humidity: float = 0.0


def load_profile(case: Case, floor: float, top: float, position: tuple[float, float] | None = None) -> Profile:
    """At the start. `floor` and `top` bound the domain: above sea level with a terrain file, else from 0.

    `position` is the longitude and latitude of its middle, if it lies on a map.
    """
    if case.atmosphere.sounding is None:
        return replace(_uniform_profile(case, top), start=case.atmosphere.start)
    from runtime.atmosphere.read import read_soundings  # Its readers are slow to load.

    request = request_of(case, position)
    soundings = read_soundings(request)
    first, notes = soundings[0], request.notes
    start = request.start or (first.time if first.is_forecast else None)
    shift = _shift(first, case.terrain.file is not None, floor, notes)
    profiles = [_sounding_profile(sounding, shift, floor, top) for sounding in soundings]
    profile, later = profiles[0], []
    notes += profile.notes
    if len(soundings) > 1:
        assert start is not None
        seconds = [(sounding.time - start).total_seconds() for sounding in soundings if sounding.time]
        profile = _between(profile, profiles[1], seconds[0] / (seconds[0] - seconds[1]))
        later = list(zip(seconds[1:], profiles[1:], strict=True)) if request.duration > 0 else []
        notes += _new_warnings(notes, [note for each in profiles[1:] for note in each.notes])
    if start and (later or first.is_forecast):
        notes.append(
            f"The run starts at {spelt(start)}" + (f", and follows {len(soundings)} of its times." if later else ".")
        )
    said = [
        f"Warning: sounding:{note.removeprefix('Warning:')}"
        if note.startswith("Warning:")
        else f"Sounding: {note[0].lower()}{note[1:]}"
        for note in dict.fromkeys(notes)
    ]
    return replace(profile, notes=said, start=start, later=tuple(later))


def _new_warnings(said: list[str], notes: list[str]) -> list[str]:
    """Of the later times' notes, one warning of each kind."""
    kinds = {re.sub(r"[-\d.]+", "", note): note for note in reversed([*said, *notes]) if note.startswith("Warning:")}
    return [note for note in reversed(kinds.values()) if note not in said]


def _between(earlier: Profile, later: Profile, share: float) -> Profile:
    if share == 0:
        return earlier

    def blend(one: Any, other: Any) -> Any:
        return one + share * (other - one)

    return replace(
        earlier,
        theta=lambda z: blend(earlier.theta(z), later.theta(z)),
        wind=lambda z: tuple(map(blend, earlier.wind(z), later.wind(z))),
        vapour=lambda z: blend(earlier.vapour(z), later.vapour(z)),
        reference_height=blend(earlier.reference_height, later.reference_height),
        reference_pressure=earlier.reference_pressure
        * (later.reference_pressure / earlier.reference_pressure) ** share,
    )


def _uniform_profile(case: Case, top: float) -> Profile:
    air = case.atmosphere
    growth = air.brunt_vaisala**2 / GRAVITY
    if growth * top > math.log(_HOTTEST_THETA / air.theta):
        raise case.error(
            "atmosphere.brunt_vaisala",
            f"{air.brunt_vaisala:g} /s takes theta above {_HOTTEST_THETA:g} K by the top at {top:g} m. "
            "Lower it (0.01 is usual), or lower the top.",
        )
    east, north = air.wind
    if air.wind_speed is not None and air.wind_direction is not None:
        # Rounded, so that a wind from the west has nothing along y.
        east, north = (
            -air.wind_speed * round(turn(math.radians(air.wind_direction)), 15) for turn in (math.sin, math.cos)
        )
    return Profile(
        theta=lambda z: air.theta * np.exp(growth * np.asarray(z, np.float64)),
        wind=lambda z: (np.full(np.shape(z), east), np.full(np.shape(z), north)),
        vapour=lambda z: np.zeros(np.shape(z)),
        reference_height=0.0,
        reference_pressure=air.pressure,
        notes=[],
        humidity=air.humidity,
    )


def _sounding_profile(sounding: Sounding, shift: float, floor: float, top: float) -> Profile:
    notes = list(sounding.notes)
    height = sounding.height + shift
    # Those levels may be made up, so only the one that the floor is interpolated from is kept.
    whole = ~np.isnan(sounding.theta + sounding.east + sounding.north)
    if sounding.is_forecast and (under := np.flatnonzero(whole & (height <= floor))[:-1]).size:
        if not (whole & (height > floor)).any():
            under = under[:-1]
        notes.append(f"Dropped {under.size} level(s) under the floor.")
        height[under] = np.nan
    has_theta, has_wind = rising(height, sounding.theta), rising(height, sounding.east + sounding.north)
    has_vapour = rising(height, sounding.vapour)

    empty = ~sounding.holds_air
    if count := empty.sum():
        notes.append(f"Dropped {count} row(s) that are underground or lack a height, or temperature and wind.")
    if count := (~empty & ~np.isnan(height) & ~has_theta & ~has_wind).sum():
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
        notes=notes,
    )


def _shift(sounding: Sounding, real_terrain: bool, floor: float, notes: list[str]) -> float:
    """What to add to the sounding's heights to give the model's z."""
    if sounding.datum == "ground":
        if real_terrain:
            notes.append(f"Its heights above ground count from the floor at {floor:g} m.")
        return floor
    station = float(sounding.height[sounding.holds_air].min())
    if sounding.datum_is_assumed and sounding.datum == "sea" and real_terrain and station < _MAST_HEIGHT:
        pressure = np.fmax.reduce(sounding.pressure[sounding.holds_air])
        if standard_height(pressure) - station > _DEEPEST_LOW:
            notes.append(
                f"Warning: {pressure / 100:.0f} hPa is too low for {station:g} m above sea level, so its heights are "
                'taken as above ground, from the floor. If wrong, set atmosphere.units = {height = "m MSL"}.'
            )
            return floor
    if sounding.datum == "sea" and not real_terrain:
        if station != floor:
            notes.append(f"Its lowest level, {station:g} m above sea level, is put at the floor.")
        return floor - station
    if sounding.datum == "model" and real_terrain:
        notes.append(f"Its heights are taken as above sea level; the floor is at {floor:g} m.")
        if sounding.surface_pressure and standard_height(sounding.surface_pressure) > _DEEPEST_LOW:
            notes.append(
                f"Its surface pressure, {sounding.surface_pressure / 100:g} hPa, is low for sea level. "
                'If its heights are above ground, set atmosphere.units = {height = "m AGL"}.'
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

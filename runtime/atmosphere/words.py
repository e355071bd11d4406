"""The wind in words, so that a user sees at once whether it is the one that was meant."""

import math
from collections.abc import Sequence

from runtime.atmosphere.profile import Profile
from runtime.case import Case

_POINTS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_CALM = 0.005  # m/s
_HURRICANE = 60  # m/s. A stronger component is more likely a direction.


def wind_in_words(east: float, north: float) -> str:
    speed, direction = math.hypot(east, north), math.degrees(math.atan2(-east, -north))
    if speed < _CALM:
        return "calm"
    return f"{speed:.3g} m/s from {round(direction) % 360}° ({_POINTS[round(direction / 45) % 8]})"


def profile_in_words(profile: Profile, heights: Sequence[float]) -> str:
    winds = [wind_in_words(*map(float, profile.wind(z))) for z in heights]
    if len(set(winds)) == 1:
        return winds[0]
    return "; ".join(f"{wind} at z = {z:.0f} m" for wind, z in zip(winds, heights, strict=True))


def wind_warnings(case: Case) -> list[str]:
    east, north = case.atmosphere.wind
    speed, direction = sorted((east, north))
    if not (0 < speed < _HURRICANE < direction):
        return []
    return [
        f"Warning: atmosphere.wind holds the components toward east and north, so it is {wind_in_words(east, north)}. "
        f"For {speed:g} m/s from {direction:g} degrees, give wind_speed = {speed:g} and wind_direction = {direction:g}."
    ]

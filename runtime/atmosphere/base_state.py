"""The hydrostatic base state as tables in height, and the balance of a disturbance against it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from runtime.atmosphere.profile import Profile, load_profile
from runtime.case import Case
from runtime.terrain import Site

Relations = Mapping[str, Callable[..., Any]]
_INTEGRATION_POINTS = 20_001
#: kg/kg. Saturated air at sea level holds this at 43 °C. The equations take vapour for a small part of the air.
_MOST_VAPOUR = 0.06


@dataclass
class BaseState:
    """`relations` are the generated ones of stencilgen/specs/thermodynamics.py. Heights count from the floor."""

    site: Site
    profile: Profile
    relations: Relations
    gravity: float

    def __post_init__(self) -> None:
        depth = self.site.cells[2] * self.site.spacing[2]
        reference = self.profile.reference_height - self.site.origin[2]
        self._heights = np.linspace(min(0, reference), max(depth, reference), _INTEGRATION_POINTS)
        gradient = self.relations["exner_gradient"](self._theta(self._heights), self.gravity)
        rises = (gradient[1:] + gradient[:-1]) / 2 * np.diff(self._heights)
        exner = np.concatenate([[0], np.cumsum(rises)])
        known = self.relations["exner_of"](self.profile.reference_pressure)
        self._exner = exner + known - np.interp(reference, self._heights, exner)

    @property
    def holds_air_to_the_top(self) -> bool:
        return bool(self._exner[-1] > 0.02)

    def _theta(self, heights: np.ndarray) -> np.ndarray:
        return self.profile.theta(heights + self.site.origin[2])

    def tables(self, heights: np.ndarray) -> dict[str, np.ndarray]:
        """The profiles that a spec can read."""
        theta, exner = self._theta(heights), np.interp(heights, self._heights, self._exner)
        pressure = self.relations["pressure_of"](exner)
        east, north = self.profile.wind(heights + self.site.origin[2])
        vapour = self.profile.vapour(heights + self.site.origin[2])
        if self.profile.humidity:
            vapour = self.relations["vapour_of"](self.profile.humidity, pressure, exner, theta)
        cos, sin = np.cos(self.site.north_angle), np.sin(self.site.north_angle)
        return {
            "base_theta": theta,
            "base_pressure": pressure,
            "base_density": self.relations["density_of"](pressure, exner, theta),
            "base_wind_x": cos * east - sin * north,
            "base_wind_y": sin * east + cos * north,
            "base_vapour": vapour,
        }

    def with_same_mass(self, profile: Profile) -> "BaseState":
        """The state of another profile under the same lid, which lets no air in or out."""
        heights = np.linspace(0, self.site.cells[2] * self.site.spacing[2], 200)
        mass = self.tables(heights)["base_density"].sum()
        state = replace(self, profile=profile)
        for _ in range(6):  # Mass is nearly in proportion to pressure, so each turn takes out most of the error.
            lack = mass / state.tables(heights)["base_density"].sum()
            state = replace(self, profile=replace(profile, reference_pressure=state.profile.reference_pressure * lack))
        return state

    def sound_speed(self, heights: np.ndarray) -> np.ndarray:
        air = self.tables(heights)
        state = (air[f"base_{name}"] for name in ("pressure", "density", "theta"))
        return np.sqrt(1 / self.relations["density_departure"](1.0, 0.0, *state))

    def balancing_pressure(self, warming: np.ndarray, heights: np.ndarray, first: Any = 0.0) -> np.ndarray:
        """Pressure in discrete hydrostatic balance along axis 0, which may run up or down from `first`."""
        tables = self.tables(heights)
        base = np.stack([tables[f"base_{name}"] for name in ("pressure", "density", "theta")], axis=1)

        def gradient(k: int, pressure: Any) -> Any:
            density = self.relations["density_departure"](pressure, warming[k], *base[k])
            return self.relations["pressure_gradient"](density, self.gravity)

        pressure = np.empty(warming.shape)
        pressure[0] = first
        for k in range(1, len(heights)):
            half = (heights[k] - heights[k - 1]) / 2
            pressure[k] = midway = pressure[k - 1] + half * gradient(k - 1, pressure[k - 1])
            for _ in range(8):  # Each turn gains the ratio of half a cell to the scale height.
                pressure[k] = midway + half * gradient(k, pressure[k])
        return pressure


def _position(site: Site) -> tuple[float, float] | None:
    """The longitude and latitude of the domain's middle, if it lies on a map."""
    if site.crs_wkt is None:
        return None
    import pyproj  # Slow to load, and not needed over a shape.

    x, y = (site.origin[axis] + site.cells[axis] * site.spacing[axis] / 2 for axis in (0, 1))
    try:
        return pyproj.Transformer.from_crs(site.crs_wkt, "EPSG:4326", always_xy=True).transform(x, y, errcheck=True)
    except pyproj.exceptions.ProjError:  # A local survey's grid.
        return None


def build_base_state(case: Case, site: Site, relations: Relations, gravity: float) -> BaseState:
    floor = site.origin[2]
    top = floor + site.cells[2] * site.spacing[2]
    state = BaseState(
        site, load_profile(case, floor, top, _position(site) if case.atmosphere.sounding else None), relations, gravity
    )
    if not state.holds_air_to_the_top:
        raise case.error("domain.size", f"this atmosphere's pressure runs out below {top:g} m. Lower the top.")
    vapour = state.tables(np.linspace(0, top - floor, 200))["base_vapour"].max()
    if state.profile.humidity and vapour > _MOST_VAPOUR:
        raise case.error(
            "atmosphere.humidity",
            f"gives up to {1000 * vapour:.0f} g/kg of vapour, since this air is so warm. Lower atmosphere.theta, "
            "atmosphere.brunt_vaisala or the top, or give a sounding.",
        )
    if case.is_moist and not vapour > 0:
        cure = "Give a sounding with humidity" if case.atmosphere.sounding else "Set atmosphere.humidity, such as 0.9"
        state.profile.notes.append(f"Warning: physics.moisture is on, but the air holds no vapour. {cure}.")
    return state

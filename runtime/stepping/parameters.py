"""The values that a case gives to the specs' parameters."""

import difflib

import numpy as np

from runtime.atmosphere.base_state import BaseState
from runtime.case import Case
from runtime.stepping.pace import Pace
from runtime.terrain import Site
from stencilgen.manifest import Manifest

_SET_WHILE_STEPPING = (
    "time",
    "step_length",
    "stage_length",
    "substep_length",
    "coarse_substep_length",
    "substep_share",
    "has_levels",
    "has_scalar_sound",
    "has_explicit_scalar_sound",
    "has_implicit_scalar_sound",
    "mean_weight",
    "earlier_time",
    "time_between",
    "earlier_surplus",
    "later_surplus",
    "earlier_ground_time",
    "dx",
    "dy",
    "dz",
)
#: An open side's strip is at most a quarter of the domain, and should be two cells wide.
_FEWEST_CELLS = 8


def sponge_bottom(case: Case, site: Site) -> float:
    """In the output's z."""
    floor, depth = site.origin[2], site.cells[2] * site.spacing[2]
    bottom = floor + 5 / 8 * depth if case.sponge.bottom is None else case.sponge.bottom
    if case.sponge.enabled and not floor <= bottom < floor + depth:
        cure = "Choose a height between them, or leave it out."
        raise case.error(
            "sponge.bottom",
            f"{bottom:g} m is outside the floor ({floor:g}) and the top ({floor + depth:g}). {cure}",
        )
    return bottom


def wind_by_layer(base: BaseState) -> np.ndarray:
    tables = base.tables(np.arange(base.site.cells[2]) * base.site.spacing[2])
    return np.array([tables["base_wind_x"], tables["base_wind_y"]])


def _open_sides(case: Case, site: Site, base: BaseState) -> dict[str, float]:
    return {
        "has_changing_air": bool(base.profile.later),
        "has_changing_sides": bool(base.profile.later) and (site.is_open(0) or site.is_open(1)),
        "has_open_sides": site.is_open(0) or site.is_open(1),
        "open_x": site.is_open(0),
        "open_y": site.is_open(1),
        "nominal_dx": case.domain.ground_spacing or site.spacing[0],
        "nominal_dy": case.domain.ground_spacing or site.spacing[1],
        "mean_wind_speed": float(np.hypot(*wind_by_layer(base)).mean()),
    }


def _mixing(case: Case, pace: Pace, upwind_roughness: float) -> dict[str, float]:
    closure, is_rough = case.physics.turbulence, case.surface.condition == "log-law"
    has_rans, wind_height = closure == "rans", case.atmosphere.wind_height
    return {
        "has_mixing": closure != "none" and pace.carries_heat,
        "has_tke": closure == "tke",
        "has_rans": has_rans,
        "has_subgrid_stress": closure in ("tke", "constant"),
        "constant_viscosity": (case.physics.viscosity or 0) * (closure == "constant"),
        "no_slip": case.surface.condition == "no-slip",
        "has_rough_ground": is_rough,
        "has_log_law": is_rough and not has_rans,
        "has_wall_function": is_rough and has_rans,
        "has_wall_limiter": not (is_rough and has_rans),
        "has_boundary_layer": wind_height is not None,
        "has_wall_distance": has_rans or wind_height is not None,
        "wind_height": wind_height or 1,
        "upwind_roughness": upwind_roughness,
    }


def _stability(case: Case, pace: Pace) -> dict[str, float]:
    surface, length, has_rans = case.surface, case.atmosphere.obukhov_length, case.physics.turbulence == "rans"
    is_rough = surface.condition == "log-law"
    has_upwind_ground = bool(length and is_rough and not surface.heating)
    has_temperature = bool(surface.temperature or has_upwind_ground)
    is_wanted = bool(surface.temperature or length or has_rans) if surface.stability is None else surface.stability
    has_stability = is_rough and is_wanted and bool(has_temperature or surface.heat_flux)
    has_wall_heating = has_temperature or has_stability or bool(surface.heat_flux and "t" in surface.heat_flux.names)
    return {
        "has_heat_flux": surface.heat_flux is not None and not has_wall_heating,
        "has_wall_heating": has_wall_heating,
        "has_ground_temperature": has_temperature,
        "has_upwind_ground": has_upwind_ground,
        "has_surface_layer": has_stability or (is_rough and has_temperature),
        "has_wall_conduction": has_temperature and not is_rough,
        "has_stability": has_stability,
        "has_stable_wall_function": has_stability and has_rans,
        "has_neutral_rans": has_rans and not pace.carries_heat,
        "has_buoyant_rans": has_rans and pace.carries_heat,
        "has_stratified_inflow": length is not None,
        "has_stratified_eddies": length is not None and has_rans,
        "upwind_stability": 1 / (length or np.inf),
        "ground_time_between": 1,
    }


def _pace(case: Case, pace: Pace) -> dict[str, float]:
    # Over ground that neither drags nor warms it, air is seldom turbulent, and to solve for its mixing is a waste.
    closure, is_stirred = case.physics.turbulence, case.surface.condition != "free-slip" or bool(case.surface.heating)
    mixes = (
        pace.has_implicit_sound and pace.carries_heat and (closure == "constant" or (closure == "tke" and is_stirred))
    )
    return {
        "has_implicit_mixing": mixes,
        "has_implicit_tke": mixes and closure == "tke",
        "sound_share": pace.sound_share,
        "has_slow_sound": pace.sound_share < 1,
        "has_implicit_sound": pace.has_implicit_sound,
        "has_explicit_sound": not pace.has_implicit_sound,
        "step_adapts": case.time.step is None,
        "is_steady": case.time.steady,
        "has_state_mean": case.time.steady,
        "has_local_steps": pace.local_step is not None,
        "has_local_heat_steps": pace.local_step is not None and pace.carries_heat,
        "local_step": pace.local_step or 1,
        "carries_heat": pace.carries_heat,
    }


def narrow_sides(site: Site) -> list[str]:
    """Notes on open sides that lie too close for strips of two cells."""
    return [
        f"Warning: the open sides in {name} are only {site.cells[axis]} cells apart, and will distort the flow between "
        f'them. Widen domain.size, or make domain.boundaries "periodic" in {name}.'
        for axis, name in enumerate("xy")
        if site.is_open(axis) and site.cells[axis] < _FEWEST_CELLS
    ]


def _from_case(case: Case, site: Site, base: BaseState) -> dict[str, float]:
    physics, sponge = case.physics, case.sponge
    values = dict.fromkeys(_SET_WHILE_STEPPING, 0.0) | _open_sides(case, site, base)
    for name, cells, width in zip("xyz", site.cells, site.spacing, strict=True):
        values |= {f"extent_{name}": cells * width, f"resolved_{name}": name != "y" or cells > 1}
    return values | {
        "sponge_rate": sponge.enabled / sponge.timescale,
        "sponge_bottom": (sponge_bottom(case, site) - site.origin[2]) * sponge.enabled,
        "coriolis": physics.coriolis or 0,
        "has_means": case.output.mean_from is not None,
    }


def parameter_values(
    case: Case, site: Site, base: BaseState, manifest: Manifest, pace: Pace, upwind_roughness: float
) -> dict[str, float]:
    if base.profile.later and "has_changing_air" not in manifest.parameters:
        raise case.error(
            "atmosphere.sounding",
            "holds several times for this run, which only the atmosphere's split-explicit scheme can follow. "
            "Use that scheme, or give a file of one time.",
        )
    given = _from_case(case, site, base) | _mixing(case, pace, upwind_roughness) | _pace(case, pace)
    given |= _stability(case, pace)
    given |= {name: 0.0 for name in manifest.parameters if manifest.quantities[name].source == "data"}
    names = {manifest.label(name): name for name in manifest.parameters if name not in given}
    defaults = {label: manifest.quantities[name].value for label, name in names.items()}
    for name in case.parameters:
        if name not in defaults:
            close = difflib.get_close_matches(name, defaults, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"It has {', '.join(defaults) or 'none'}."
            raise case.error(f"parameters.{name}", f"the spec has no such parameter to set. {hint}")
    values = defaults | dict(case.parameters)
    for name, value in values.items():
        if value is None:
            raise case.error(f"parameters.{name}", "the spec gives it no default. Set it under [parameters].")
    for name, value in values.items():
        if case.numerics.precision == "single" and value and not 1.2e-38 < abs(value) < 3.4e38:
            cure = 'Use other units, or numerics.precision = "double".'
            raise case.error(f"parameters.{name}", f"single precision cannot hold {value:g}. {cure}")
    named = {names[label]: value for label, value in values.items()} | given
    return {name: float(value) for name, value in named.items() if value is not None}

"""The values that a case gives to the specs' parameters."""

import difflib

import numpy as np

from runtime.atmosphere.base_state import BaseState
from runtime.case import Case
from runtime.terrain import Site
from stencilgen.manifest import Manifest

_SET_WHILE_STEPPING = (
    "time",
    "step_length",
    "stage_length",
    "substep_length",
    "substep_share",
    "has_levels",
    "mean_weight",
    "dx",
    "dy",
    "dz",
)
#: An open side's strip is this share of the domain, but at least this many cells where there is room.
_STRIP_SHARE, _STRIP_CELLS, _MOST_STRIP_SHARE = 0.1, 5, 0.25
#: Air that crosses a strip is relaxed by about a third as many factors of e.
_STRIP_STRENGTH = 9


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


def _open_sides(site: Site, base: BaseState) -> dict[str, float]:
    is_open = [site.is_open(axis) for axis in (0, 1)]
    widths = [
        min(max(_STRIP_SHARE * n, _STRIP_CELLS), _MOST_STRIP_SHARE * n) * d
        for n, d in zip(site.cells, site.spacing, strict=True)
    ]
    tables = base.tables(np.arange(site.cells[2]) * site.spacing[2])
    speed = max(float(np.hypot(tables["base_wind_x"], tables["base_wind_y"]).mean()), 3.0)
    narrowest = min((widths[axis] for axis in (0, 1) if is_open[axis]), default=np.inf)
    return {
        "has_open_sides": any(is_open),
        "open_x": is_open[0],
        "open_y": is_open[1],
        "strip_width_x": widths[0],
        "strip_width_y": widths[1],
        "strip_rate": _STRIP_STRENGTH * speed / narrowest,
    }


def narrow_sides(site: Site) -> list[str]:
    """Notes on open sides that lie too close for strips of two cells."""
    return [
        f"Warning: the open sides in {name} are only {site.cells[axis]} cells apart, and will distort the flow between "
        f'them. Widen domain.size, or make domain.boundaries "periodic" in {name}.'
        for axis, name in enumerate("xy")
        if site.is_open(axis) and _MOST_STRIP_SHARE * site.cells[axis] < 2
    ]


def _from_case(case: Case, site: Site, base: BaseState) -> dict[str, float]:
    physics, sponge = case.physics, case.sponge
    values = dict.fromkeys(_SET_WHILE_STEPPING, 0.0) | _open_sides(site, base)
    for name, cells, width in zip("xyz", site.cells, site.spacing, strict=True):
        values |= {f"extent_{name}": cells * width, f"resolved_{name}": name != "y" or cells > 1}
    return values | {
        "sponge_rate": sponge.enabled / sponge.timescale,
        "sponge_bottom": (sponge_bottom(case, site) - site.origin[2]) * sponge.enabled,
        "has_mixing": physics.turbulence != "none",
        "has_tke": physics.turbulence == "tke",
        "constant_viscosity": (physics.viscosity or 0) * (physics.turbulence == "constant"),
        "coriolis": physics.coriolis or 0,
        "no_slip": case.surface.condition == "no-slip",
        "has_means": case.output.mean_from is not None,
        "has_log_law": case.surface.condition == "log-law",
        "roughness": case.surface.roughness,
        "has_heat_flux": case.surface.heat_flux is not None,
    }


def parameter_values(case: Case, site: Site, base: BaseState, manifest: Manifest) -> dict[str, float]:
    given = _from_case(case, site, base)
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

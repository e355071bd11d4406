"""Undisturbed air whose boundary layer has an Obukhov length. Its wind and θ follow the ground.

A stable layer has a top, above which both stay as they are: by similarity alone the wind would grow without end.
The base state's θ is that above the layer.
"""

from collections.abc import Callable
from functools import reduce

import sympy

from stencilgen.language import (
    CENTRE,
    Expr,
    Field,
    Model,
    Parameter,
    X,
    Y,
    Z,
    clipped,
    extent,
    larger,
    named,
    smaller,
    spacing,
)
from stencilgen.language.nodes import Larger, Named, Smaller, rewrite
from stencilgen.language.program import Kernel
from stencilgen.specs.boundaries import relaxation_rate
from stencilgen.specs.boundary_layer import (
    VON_KARMAN,
    cell_distance,
    cell_thickness,
    log_profile,
    resolved_profile,
    upwind_roughness,
    wall_distance,
    wind_excess,
    wind_height,
    wind_share,
)
from stencilgen.specs.cut_cells import corner_mean
from stencilgen.specs.similarity import heat_correction, heat_gradient, momentum_correction, momentum_gradient
from stencilgen.specs.thermodynamics import base_density, base_theta, base_wind, gravity
from stencilgen.specs.variables import heat, momentum, rho_prime

has_stratified_inflow = Parameter("has_stratified_inflow", "1", 0)
upwind_stability = Parameter("upwind_stability", "m-1", 0, "1/L of the undisturbed air")
heat_roughness_share = Parameter("heat_roughness_share", "1", 1, "the roughness length for heat over the wind's")
_least_depth = Parameter("stable_layer_depth", "m", 300, "of a stable inflow, unless its Obukhov length is more")

upwind_warming = Field("upwind_warming", CENTRE, "K", "the undisturbed θ less the base state's")

_heat_roughness = heat_roughness_share * upwind_roughness


def _layer_depth(inverse_length: Expr, least: Expr) -> Expr:
    """All but endless in neutral and unstable air."""
    return named("layer_depth", least / clipped(least * inverse_length, 1e-6, 1))


_depth = _layer_depth(upwind_stability, _least_depth)


def _wind_profile(height: Expr, roughness: Expr, inverse_length: Expr, least_depth: Expr) -> Expr:
    """κ u / u*."""
    height = smaller(height, _layer_depth(inverse_length, least_depth))
    return named("profile", log_profile(height, roughness) + momentum_correction(height, roughness, inverse_length))


def _resolved(
    distance: Expr, thickness: Expr, length: Expr, correction: Callable[..., Expr], gradient: Callable[[Expr], Expr]
) -> Expr:
    """As `resolved_profile`, with stability."""
    distance, half = smaller(distance, _depth), thickness / 2
    tangent = (gradient((half + length) * upwind_stability) - 1) * smaller(distance - half, 0) / (half + length)
    bent = correction(larger(distance, half), length, upwind_stability)
    return resolved_profile(distance, thickness, length) + bent + tangent


_reference = _wind_profile(wind_height, upwind_roughness, upwind_stability, _least_depth)
_stress = named("upwind_stress", (base_wind[X] ** 2 + base_wind[Y] ** 2) * (VON_KARMAN / _reference) ** 2)
#: θ* / κ
_theta_scale = named("theta_scale", _stress * base_theta * upwind_stability / (VON_KARMAN**2 * gravity))
_top = smaller(_depth, extent[Z])
_top_profile = log_profile(_top, _heat_roughness) + heat_correction(_top, _heat_roughness, upwind_stability)
#: Of the ground that keeps this layer as it is.
upwind_ground_warming = named("upwind_ground_warming", -_theta_scale * _top_profile)
#: u*², which fades above a stable layer.
upwind_stress = _stress * clipped(3 - 2 * cell_distance / _depth, 0, 1) ** 2


def initial() -> list[Kernel]:
    """After those of the neutral boundary layer, whose wind they replace."""
    thickness = named("thickness", larger(corner_mean(cell_thickness), reduce(smaller, spacing)))
    wind = _resolved(wall_distance, thickness, upwind_roughness, momentum_correction, momentum_gradient)
    warmth = _resolved(cell_distance, cell_thickness, _heat_roughness, heat_correction, heat_gradient)
    warming = _theta_scale * warmth + upwind_ground_warming
    start = {momentum[axis]: base_density * wind_excess(axis) for axis in (X, Y)}
    lighter = {rho_prime: rho_prime - (base_density + rho_prime) * upwind_warming / (base_theta + upwind_warming)}
    return [
        Kernel("set_stratified_wind", {wind_share: wind / _reference}, has_stratified_inflow),
        Kernel("set_upwind_warming", {upwind_warming: warming}, has_stratified_inflow),
        Kernel("start_stratified_wind", start, has_stratified_inflow),
        Kernel("start_stratified_air", lighter, has_stratified_inflow),
    ]


def add_terms(model: Model) -> None:
    model.add_term(heat, "upwind", relaxation_rate() * base_density * upwind_warming, when=has_stratified_inflow)


def _plain(value: Expr) -> Expr:
    """In functions that NumPy has."""

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Larger | Smaller):
            gap = sympy.Abs(node.args[0] - node.args[1], evaluate=False)
            return (sum(node.args) + (gap if isinstance(node, Larger) else -gap)) / 2
        return node.args[0] if isinstance(node, Named) else None

    return rewrite(value, rule)


def host_functions() -> dict[str, tuple[tuple[sympy.Symbol, ...], Expr]]:
    """What the runtime needs to know the undisturbed wind, and to carry a wind down to the ground."""
    height, length, inverse, least = sympy.symbols("height roughness inverse_length least_depth")
    return {
        "momentum_correction": ((height, length, inverse), _plain(momentum_correction(height, length, inverse))),
        "layer_depth": ((inverse, least), _plain(_layer_depth(inverse, least))),
        "least_depth": ((), sympy.Float(_least_depth.quantity.value)),
    }

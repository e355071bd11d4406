"""The equation of state, and the hydrostatic base state that the other fields depart from."""

import sympy

from stencilgen.language import Expr, named
from stencilgen.language.nodes import Named, rewrite
from stencilgen.language.symbols import Parameter, Profile

gravity = Parameter("gravity", "m s-2", 9.81)

GAS_CONSTANT = 287
HEAT_CAPACITY = sympy.Rational(7, 2) * GAS_CONSTANT
REFERENCE_PRESSURE = 100_000
KAPPA = GAS_CONSTANT / HEAT_CAPACITY
GAMMA = 1 / (1 - KAPPA)

base_theta = Profile("base_theta", "K")
base_pressure = Profile("base_pressure", "Pa")
base_density = Profile("base_density", "kg m-3")
base_wind = (Profile("base_wind_x", "m s-1"), Profile("base_wind_y", "m s-1"), sympy.S.Zero)


def excess_power(ratio: Expr, exponent: Expr, terms: int) -> Expr:
    """(1 + ratio)^exponent − 1 as a short series: `pow` is slow, and the subtraction would lose digits."""
    series = sympy.S.Zero
    for order in range(terms, 0, -1):
        series = named("series", ratio * (sympy.binomial(exponent, order) + series))
    return series


def heat_excess(pressure_departure: Expr, pressure: Expr) -> Expr:
    """Relative departure of ρθ. The equation of state says that ρθ ∝ p^(1/γ)."""
    return excess_power(named("pressure_ratio", pressure_departure / pressure), 1 / GAMMA, terms=4)


def theta_departure(pressure_departure: Expr, density_departure: Expr) -> Expr:
    surplus = base_density * heat_excess(pressure_departure, base_pressure) - density_departure
    return base_theta * named("surplus", surplus) / (base_density + density_departure)


def density_departure(pressure_departure: Expr, warming: Expr, base: tuple[Expr, Expr, Expr]) -> Expr:
    """The inverse of `theta_departure`. `base` holds pressure, density and θ."""
    pressure, density, theta = base
    return density * (theta * heat_excess(pressure_departure, pressure) - warming) / (theta + warming)


def stiffness(pressure_departure: Expr) -> Expr:
    """∂p/∂(ρθ) = γ R (p/p0)^κ."""
    ratio = named("pressure_ratio", pressure_departure / base_pressure)
    at_rest = GAMMA * base_pressure / (base_density * base_theta)
    return named("stiffness", at_rest * named("gain", 1 + excess_power(ratio, KAPPA, terms=2)))


def host_functions() -> dict[str, tuple[tuple[sympy.Symbol, ...], Expr]]:
    """What the runtime needs to tabulate the base state and to balance an initial disturbance."""
    pressure, density, theta, exner, g = sympy.symbols("pressure density theta exner gravity")
    departure, warming = sympy.symbols("pressure_departure warming")
    disturbed = density_departure(departure, warming, (pressure, density, theta))
    return {
        "exner_of": ((pressure,), (pressure / REFERENCE_PRESSURE) ** KAPPA),
        "pressure_of": ((exner,), REFERENCE_PRESSURE * exner ** (1 / KAPPA)),
        "density_of": ((pressure, exner, theta), pressure / (GAS_CONSTANT * exner * theta)),
        "exner_gradient": ((theta, g), -g / (HEAT_CAPACITY * theta)),
        "pressure_gradient": ((density, g), -g * density),
        "density_departure": (
            (departure, warming, pressure, density, theta),
            rewrite(disturbed, lambda node: node.args[0] if isinstance(node, Named) else None),
        ),
    }

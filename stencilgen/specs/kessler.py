"""Saturation over water (Bolton 1980), and Kessler's rates as Klemp and Wilhelmson (1978) give them, in SI units.

`exp` and `pow` would keep a kernel from being vectorised, so they are built from products and square roots.
"""

from collections.abc import Callable

import sympy

from stencilgen.language import Expr, Parameter, larger, named, smaller
from stencilgen.language.nodes import Named, accesses, rewrite
from stencilgen.specs.thermodynamics import GAS_CONSTANT

VAPOUR_GAS_CONSTANT = 461.5
WATER_TO_AIR = GAS_CONSTANT / VAPOUR_GAS_CONSTANT
_BOLTON_GAIN = 17.67
_freezing = Parameter("freezing_point", "K", 273.15)
_pole = Parameter("saturation_pole", "K", 29.65, "of Bolton's formula")
_pressure_at_freezing = Parameter("saturation_at_freezing", "Pa", 611.2)
_unit_density = Parameter("rain_unit_density", "kg m-3", 1, "in which the formulas take densities")
_evaporation_time = Parameter("rain_evaporation_time", "s", 2.03e4, "the resistance of heat conduction")
_diffusion_resistance = Parameter("rain_diffusion_resistance", "Pa s", 9.584e6)
_fall_speed = Parameter("rain_fall_speed", "m s-1", 14.34, "of the unit density of rain")

autoconversion_rate = Parameter("autoconversion_rate", "s-1", 1e-3)
autoconversion_threshold = Parameter("autoconversion_threshold", "kg kg-1", 1e-3, "thinner cloud starts no rain")
accretion_rate = Parameter("accretion_rate", "s-1", 2.2)


def _exponential(value: Expr) -> Expr:
    """A series for a 32nd of the value, squared five times. It is within 1e-5 down to −9, which is 190 K."""
    small, result = named("small", value / 32), sympy.S.One
    for order in range(6, 0, -1):
        result = named("series", 1 + small * result / order)
    for _ in range(5):
        result = named("squared", result**2)
    return result


def _power(value: Expr, exponent: float) -> Expr:
    """With the exponent, which is below 1, rounded to twelve binary digits."""
    digits, root, result = round(exponent * 2**12), value, sympy.S.One
    for digit in reversed(range(12)):
        root = named("root", sympy.sqrt(root))
        result *= root if digits >> digit & 1 else 1
    return named("power", result)


def _above_pole(temperature: Expr) -> Expr:
    return named("above_pole", larger(temperature - _pole, 2 * _pole))


def _saturation_pressure(temperature: Expr, exp: Callable[[Expr], Expr] = _exponential) -> Expr:
    return _pressure_at_freezing * exp(_BOLTON_GAIN * (1 - (_freezing - _pole) / _above_pole(temperature)))


def _mixing_ratio(vapour_pressure: Expr, pressure: Expr) -> Expr:
    """Air that is warm enough to boil water has no saturation, so the vapour's share is held to a half."""
    share = named("vapour_share", smaller(vapour_pressure / pressure, 0.5))
    return WATER_TO_AIR * share / (1 - share)


def saturation(temperature: Expr, pressure: Expr) -> Expr:
    """The mixing ratio of saturated air."""
    return named("saturation", _mixing_ratio(_saturation_pressure(temperature), pressure))


def saturation_growth(temperature: Expr, pressure: Expr) -> Expr:
    """∂ ln(saturation)/∂T at constant density, where the pressure rises with the temperature."""
    of_vapour_pressure = _BOLTON_GAIN * (_freezing - _pole) / _above_pole(temperature) ** 2
    return named(
        "growth", (of_vapour_pressure - 1 / temperature) * (1 + saturation(temperature, pressure) / WATER_TO_AIR)
    )


def cloud_to_rain(cloud: Expr, rain: Expr, seconds: Expr) -> Expr:
    """Autoconversion and accretion over that time. The latter is implicit in the cloud."""
    converted = smaller(seconds * autoconversion_rate, 1) * larger(cloud - autoconversion_threshold, 0)
    swept = named("swept", seconds * accretion_rate * _power(rain, 0.875))
    return named("rained", smaller((converted + swept * cloud) / (1 + swept), cloud))


def rain_evaporation(vapour: Expr, most: Expr, rain: Expr, density: Expr, pressure: Expr) -> Expr:
    """Per second, where saturated air would hold `most`."""
    density = named("air_density", density / _unit_density)
    content = named("rain_content", density * rain)
    ventilation = named("ventilation", 1.6 + 30.39 * _power(content, 0.2046))
    resistance = named("resistance", _evaporation_time * most + _diffusion_resistance / pressure)
    return named(
        "evaporation", ventilation * larger(most - vapour, 0) * _power(content, 0.525) / (density * resistance)
    )


def fall_speed(rain: Expr, density: Expr) -> Expr:
    """At least that of 1 mg/m³, about 2 m/s, so that rain can pass through a cell that had none."""
    density = named("air_density", density / _unit_density)
    content = named("rain_content", larger(density * rain, 1e-6))
    return named("fall_speed", _fall_speed * _power(content, 0.1346) * sympy.sqrt(1.15 / density))


def host_functions() -> dict[str, tuple[tuple[sympy.Symbol, ...], Expr]]:
    """What the runtime needs to turn a relative humidity into a mixing ratio."""
    humidity, pressure, exner, theta = sympy.symbols("humidity pressure exner theta")
    vapour = _mixing_ratio(humidity * _saturation_pressure(exner * theta, sympy.exp), pressure)
    plain = {Named: lambda value, _: value, larger: sympy.Max, smaller: sympy.Min}
    vapour = rewrite(vapour, {each: each.quantity.value for each in accesses(vapour)}.get)
    vapour = rewrite(vapour, lambda node: plain[node.func](*node.args) if node.func in plain else None)
    return {"vapour_of": ((humidity, pressure, exner, theta), vapour)}

"""What added physics most often needs of the atmosphere, and the built-in terms do not."""

from collections.abc import Sequence
from typing import Any

from stencilgen.errors import SpecError
from stencilgen.language import AXES, Expr, Model, X, Y, Z, mean, named, position, where
from stencilgen.language.grid import Place
from stencilgen.language.symbols import Access, Parameter, Profile
from stencilgen.specs.cliffs import ground
from stencilgen.specs.cut_cells import per_corner_volume
from stencilgen.specs.thermodynamics import KAPPA, REFERENCE_PRESSURE, base_pressure, base_theta, excess_power
from stencilgen.specs.variables import base_momentum, corner_density, momentum, p_prime, theta

base_vapour = Profile("base_vapour", "kg kg-1", "the undisturbed air's mixing ratio")

_reference_pressure = Parameter("reference_pressure", "Pa", REFERENCE_PRESSURE, "of potential temperature")
pressure = named("pressure", base_pressure + p_prime)
_exner_gain = 1 + excess_power(named("pressure_ratio", p_prime / base_pressure), KAPPA, terms=3)
_base_exner = named("exner", (base_pressure / _reference_pressure) ** KAPPA)
base_temperature = named("base_temperature", base_theta * _base_exner)
temperature = named("temperature", theta * _base_exner * named("gain", _exner_gain))


def height_above_ground(place: Place) -> Expr:
    """Negative at those points of cut cells that lie underground."""
    return named("height", position[Z] - mean(ground, *(axis for axis in (X, Y) if not place[axis])))


def warmed_by(kelvins: Expr) -> dict[Access, Expr]:
    """The adjustment that raises the temperature at once, and so at constant density. The air then expands."""
    return {p_prime: p_prime + pressure * kelvins / temperature}


def start_with_wind(model: Model, wind: Sequence[Any]) -> None:
    """Start from these three components, on corners, in place of the base state's wind."""
    if not isinstance(wind, Sequence) or len(wind) != len(AXES):
        raise SpecError("start_with_wind needs the wind along X, Y and Z, as a list of three")
    for axis in AXES:
        model.initialise(momentum[axis], where(per_corner_volume, corner_density * wind[axis] - base_momentum[axis], 0))

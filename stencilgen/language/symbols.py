"""The leaves of an expression: fields, height profiles, ground maps, parameters and coordinates."""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from numbers import Real
from typing import Any, Literal, TypeAlias

import sympy

from stencilgen.errors import SpecError, caller
from stencilgen.language.grid import AXES, AXIS_NAMES, CENTRE, CORNER, Offset, Place
from stencilgen.manifest import BetweenLevels, Extent, Source

Kind = Literal["field", "geometry", "profile", "map", "parameter", "coordinate"]
Expr: TypeAlias = sympy.Expr
Vector: TypeAlias = tuple[Expr, ...]


@dataclass(frozen=True)
class Reduction:
    """A sum or a mean of a value on centres."""

    extent: Extent
    value: Expr
    #: The value times each cell's weight.
    summand: Expr


def _is_finite(number: Any) -> bool:
    return getattr(number, "is_number", True) and math.isfinite(number)


@dataclass(frozen=True, eq=False)
class Quantity:
    """One declaration. Two of them are never equal, which is how a name used twice is noticed."""

    name: str
    kind: Kind
    units: str
    place: Place | None = None
    description: str = ""
    #: A parameter's default, or the value of a geometry field away from the ground.
    value: float | None = None
    #: Name of an array that several short-lived fields use in turn.
    storage: str | None = None
    #: Geometry that follows from other geometry, computed once at the start.
    definition: Expr | None = None
    between_levels: BetweenLevels = "plain"
    #: Often zero along whole rows, which the kernels that need it then pass over.
    mostly_zero: bool = False
    #: Its name in the case and in checkpoints, if that is not its name in the kernels.
    label: str | None = None
    source: Source | None = None
    reduction: Reduction | None = None
    #: Of derived geometry: the parameter without which it is zero everywhere.
    when: "Access | None" = None
    origin: str = field(default_factory=caller)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise SpecError(f"a name must be text in quotes, not {self.name!r}")
        if self.kind in ("field", "map") and not isinstance(self.place, Place):
            raise SpecError(f"the place of {self.name} must be CENTRE, CORNER or FACE[axis], not {self.place!r}")
        if not isinstance(self.units, str) and self.units != 1:
            raise SpecError(f'the units of {self.name} must be text such as "m s-1" or "1", not {self.units!r}')
        if self.value is not None and not (isinstance(self.value, Real | sympy.Expr) and _is_finite(self.value)):
            raise SpecError(f"the default of {self.name} must be a finite number, not {self.value!r}")
        if self.value is not None and type(self.value) not in (int, float):
            object.__setattr__(self, "value", float(self.value))

    @property
    def array(self) -> str:
        return self.storage or self.name


class Access(sympy.Symbol):
    """A quantity's value at an offset from the point where the expression is evaluated."""

    __slots__ = ("offset", "quantity")
    quantity: Quantity
    offset: Offset

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.name, id(self.quantity))

    def _eval_subs(self, old: Expr, new: Expr) -> None:
        if (old in position or old == time) and self.quantity.kind not in ("parameter", "coordinate") and new.has(old):
            raise SpecError(f"SymPy's subs cannot move {self.quantity.name}. For a neighbour's value use sg.shift")

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return access, (self.quantity, self.offset)


@cache
def access(quantity: Quantity, offset: Offset = (0, 0, 0)) -> Access:
    steps = ",".join(str(sympy.Rational(step, 2)) for step in offset)
    name = f"{quantity.name}[{steps}]" if any(offset) else quantity.name
    symbol: Access = sympy.Symbol.__xnew__(Access, name)
    symbol.quantity, symbol.offset = quantity, offset
    return symbol


def Field(name: str, place: Place, units: str, description: str = "", storage: str | None = None) -> Access:
    """An array with one value at each `place` of the mesh."""
    return access(Quantity(name, "field", units, place, description, storage=storage))


def VectorField(name: str, place: Place | tuple[Place, ...], units: str, description: str = "") -> Vector:
    """Three fields, `name_x` to `name_z`, at one place or at one place each."""
    places = (place,) * 3 if isinstance(place, Place) else place
    return tuple(Field(f"{name}_{AXIS_NAMES[axis]}", places[axis], units, description) for axis in AXES)


def passing_as(rule: BetweenLevels, declared: Access) -> Access:
    """In place of a field that has just been declared."""
    return access(replace(declared.quantity, between_levels=rule))


def Geometry(
    name: str, place: Place, uncut: float, definition: Expr | None = None, units: str = "1", when: Access | None = None
) -> Access:
    """A fixed field that equals `uncut` away from the ground, where kernels have that value folded in."""
    return access(Quantity(name, "geometry", units, place, value=uncut, definition=definition, when=when))


def Profile(name: str, units: str, description: str = "") -> Access:
    """A function of height that the runtime tabulates. It can be read at any place."""
    return access(Quantity(name, "profile", units, description=description))


def Map(name: str, units: str, place: Place = CENTRE, description: str = "") -> Access:
    """A function of x and y that the runtime supplies, in the columns that pass through `place`."""
    return access(Quantity(name, "map", units, place, description))


def Parameter(name: str, units: str, default: float | None = None, description: str = "") -> Access:
    """A number that is set at run time, without generating kernels again."""
    return access(Quantity(name, "parameter", units, description=description, value=default))


def GroundField(name: str, units: str, description: str = "") -> Access:
    """An array with one value for each column of the finest cells."""
    return access(Quantity(name, "map", units, CENTRE, description, source="ground"))


def Raster(name: str, place: Place, units: str, default: float | None = None, description: str = "") -> Access:
    """A function of x and y that the case gives, in the columns of centres or of corners."""
    if place not in (CENTRE, CORNER):
        raise SpecError(f"the place of the raster {name} must be CENTRE or CORNER, not {place!r}")
    return access(Quantity(name, "map", units, place, description, default, source="data"))


def DataField(name: str, place: Place, units: str, default: float | None = None, description: str = "") -> Access:
    """A function of x, y and z that the case gives."""
    return access(Quantity(name, "field", units, place, description, default, source="data"))


def Series(name: str, units: str, default: float | None = None, description: str = "") -> Access:
    """A function of time that the case gives."""
    return access(Quantity(name, "parameter", units, description=description, value=default, source="data"))


#: Position in metres: x and y from the middle of the domain, z from its floor.
position = tuple(access(Quantity(name, "coordinate", "m")) for name in AXIS_NAMES)
spacing = tuple(Parameter(f"d{name}", "m") for name in AXIS_NAMES)
#: Width, length and height of the domain.
extent = tuple(Parameter(f"extent_{name}", "m") for name in AXIS_NAMES)
#: 1 along an axis that has more than one cell, else 0.
resolved = tuple(Parameter(f"resolved_{name}", "1") for name in AXIS_NAMES)

time = Parameter("time", "s", description="of the state that a kernel reads, or that it completes")
step = Parameter("step_length", "s")
stage_step = Parameter("stage_length", "s")
substep = Parameter("substep_length", "s", description="on the level at hand")
substep_share = Parameter("substep_share", "1", description="substeps taken over those the limit asks for")

"""Sound that is implicit in the vertical, so that on flat cells the horizontal spacing sets the substep.

The compression r of a column's cells solves V r − δ(g δr) = V C, where C is what it would be explicitly. This slows
only the waves that are shorter than a few cells' widths. Like merging, it is a symmetric mass matrix: mass is
conserved, and a steady flow does not feel it. Under slopes of up to 45° it also holds the small cells, so the substeps
merge none.
"""

from collections.abc import Callable

import sympy

from stencilgen.language import (
    CENTRE,
    Expr,
    Field,
    Parameter,
    X,
    Y,
    Z,
    delta,
    larger,
    magnitude,
    named,
    resolved,
    shift,
    smaller,
    spacing,
    where,
)
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, stage_step, substep, substep_share
from stencilgen.specs import sound
from stencilgen.specs.cut_cells import area, volume
from stencilgen.specs.dynamics import mass_convergence
from stencilgen.specs.thermodynamics import stiffness
from stencilgen.specs.tridiagonal import Tridiagonal
from stencilgen.specs.variables import centre_velocity, p_prime, theta

has_implicit_sound = Parameter("has_implicit_sound", "1", 0)

#: g over the square of the cells that sound climbs in a substep. On whole cells a third is just enough.
_COUPLING = sympy.Rational(1, 2)
#: The shortest waves are slowed most. They must still outrun the vertical wind so many times.
_SOUND_OVER_WIND = 12

_system = Tridiagonal(Field("sound_coupling", CENTRE, "1"), Field("per_sound_pivot", CENTRE, "1"))
compression = Field("compression", CENTRE, "kg m-3 s-1", "V C, then as eliminated, and then r")
explicit_compression = volume * (mass_convergence() + sound.thermal_expansion)

eliminate = Kernel(
    "eliminate_compression", {compression: _system.eliminated(compression)}, has_implicit_sound, "columns_up"
)


def crossings(speed: Expr) -> Expr:
    """The cells a second that limit the substep, for sound of this speed."""
    carried = _SOUND_OVER_WIND * magnitude(centre_velocity[Z])
    upward = where(has_implicit_sound, smaller(speed, carried), speed)
    return larger(speed * larger(resolved[X] / spacing[X], resolved[Y] / spacing[Y]), upward / spacing[Z])


def factorise() -> list[Kernel]:
    """For the substeps of one stage."""
    climbed = (sound.sound_share * substep_share * substep / spacing[Z]) ** 2 * stiffness(p_prime) * theta
    coupling = where(volume * shift(volume, Z, -1), _COUPLING * climbed, 0)
    return [
        Kernel("couple_cells", {_system.coupling: coupling, _system.per_pivot: volume}, has_implicit_sound),
        Kernel("factorise_columns", _system.factorised(), has_implicit_sound, "columns_up"),
    ]


def solving(name: str, compressed: Callable[[Expr], dict[Access, Expr]], when: Access) -> Kernel:
    solved = _system.solved(compression)
    return Kernel(name, {compression: solved} | compressed(solved), when, "columns_down")


def compress() -> list[Kernel]:
    """The backward half of a substep."""
    return [
        Kernel("find_compression", {compression: explicit_compression}, has_implicit_sound),
        eliminate,
        solving("compress_columns", sound.pressures_after, has_implicit_sound),
    ]


def coupling_flux() -> Expr:
    """The mean flux of mass that the coupling has added during a stage, through the open part of a level face."""
    compressed = named("compressed", (sound.scaled_pressure - sound.at_start) / sound.bulk_modulus)
    through = -shift(_system.coupling, Z, 0.5) * spacing[Z] * delta(compressed, Z) / stage_step
    return where(area[Z], through / area[Z], 0)

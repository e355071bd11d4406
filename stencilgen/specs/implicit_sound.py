"""Sound that is implicit in the vertical, so that on flat cells the horizontal spacing sets the substep.

The compression r of a column's cells solves V r − δ(g δr) = V C, where C is what it would be explicitly. This slows
only the waves that are shorter than a few cells' widths. Like merging, it is a symmetric mass matrix: mass is conserved,
and a steady flow does not feel it. It also holds the small cells, so the substeps merge none.
"""

from collections.abc import Callable
from functools import reduce

import sympy

from stencilgen.language import CENTRE, Expr, Field, Parameter, X, Y, Z, delta, larger, named, resolved, shift, smaller, spacing, where
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, stage_step
from stencilgen.specs import sound
from stencilgen.specs.cliffs import ground
from stencilgen.specs.cut_cells import area, volume
from stencilgen.specs.dynamics import mass_convergence
from stencilgen.specs.tridiagonal import Tridiagonal

has_implicit_sound = Parameter("has_implicit_sound", "1", 0)

#: g over the square of the cells' flatness. On whole cells a quarter is just enough.
_COUPLING = sympy.Rational(1, 3)

_system = Tridiagonal(Field("sound_coupling", CENTRE, "1"), Field("per_sound_pivot", CENTRE, "1"))
compression = Field("compression", CENTRE, "kg m-3 s-1", "V C, then as eliminated, and then r")
explicit_compression = volume * (mass_convergence() + sound.thermal_expansion)
per_width = larger(resolved[X] / spacing[X], resolved[Y] / spacing[Y])

eliminate = Kernel(
    "eliminate_compression", {compression: _system.eliminated(compression)}, has_implicit_sound, "columns_up"
)


def factorise() -> list[Kernel]:
    """In a steep column, the small cells must move with the whole ones that are as far above them as it has relief."""
    heights = [shift(shift(ground, X, east), Y, north) for east in (-0.5, 0.5) for north in (-0.5, 0.5)]
    relief = named("relief", reduce(larger, heights) - reduce(smaller, heights))
    reach = where(1 - shift(volume, Z, -1), larger(1 / per_width, relief), 1 / per_width)
    coupling = where(volume * shift(volume, Z, -1), _COUPLING * (reach / spacing[Z]) ** 2, 0)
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

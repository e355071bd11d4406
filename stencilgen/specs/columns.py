"""Sweeps up and down the columns of air, and what is made of them: falling, and implicit solves.

A sweep hands values from each cell to the next. Where a column enters a finer level each fine cell gets the coarse
cell's value, and where it leaves one the coarse cell gets the mean. A flux per unit of map area is so conserved.
"""

from collections.abc import Mapping
from typing import Any

import sympy

from stencilgen.errors import SpecError
from stencilgen.language import CENTRE, Expr, Field, Model, Z, larger, named, shift, spacing, where
from stencilgen.language.nodes import rewrite
from stencilgen.language.program import as_expression
from stencilgen.language.symbols import Access, step
from stencilgen.manifest import Region
from stencilgen.specs.cut_cells import area, volume
from stencilgen.specs.sums import at_ground
from stencilgen.specs.variables import density

_under, _over = shift(area[Z], Z, -0.5), shift(area[Z], Z, 0.5)


def _sweep(model: Model, region: Region, values: Mapping[Access, Any], start: Mapping[Access, Any], when: Any) -> None:
    back, opening = (-1, _under) if region == "upward" else (1, _over)
    for field in (field for field in start if field not in values):
        raise SpecError(f"{field} has a start, but is not one of the sweep's fields")
    earlier = {shift(field, Z, back): field for field in values}

    def rule(node: Expr) -> Expr | None:
        return where(opening, node, start.get(earlier[node], 0)) if node in earlier else None

    values = {field: rewrite(as_expression(value, f"the value of {field}"), rule) for field, value in values.items()}
    model.store(values, when, region)


def sweep_up(
    model: Model, values: Mapping[Access, Any], start: Mapping[Access, Any] | None = None, when: Access | None = None
) -> None:
    """Diagnose fields from the ground up. `shift(field, Z, -1)` is its value in the cell below, or at first `start`."""
    _sweep(model, "upward", values, start or {}, when)


def sweep_down(
    model: Model, values: Mapping[Access, Any], start: Mapping[Access, Any] | None = None, when: Access | None = None
) -> None:
    """The same from the lid down, with `shift(field, Z, 1)`."""
    _sweep(model, "downward", values, start or {}, when)


def _working(field: Access, suffix: str, units: str) -> Access:
    return Field(f"{field}_{suffix}", CENTRE, units)


def solve_columns(
    model: Model, unknown: Access, below: Any, diagonal: Any, above: Any, right: Any, when: Access | None = None
) -> None:
    """Diagnose x from below x[k − 1] + diagonal x[k] + above x[k + 1] = right, by Thomas's algorithm.

    The lowest cell has no `below`, and the highest no `above`.
    """
    slope, offset = _working(unknown, "slope", "1"), _working(unknown, "offset", unknown.quantity.units)
    below, above = where(_under, below, 0), where(_over, above, 0)
    per_pivot = named("per_pivot", 1 / (diagonal + below * shift(slope, Z, -1)))
    eliminated = {slope: -above * per_pivot, offset: (right - below * shift(offset, Z, -1)) * per_pivot}
    sweep_up(model, eliminated, when=when)
    sweep_down(model, {unknown: offset + slope * shift(unknown, Z, 1)}, when=when)


def _mass(model: Model, field: Access) -> Expr:
    """What a field is multiplied by to give its amount in a cubic metre."""
    return density if field in getattr(model.scheme, "tracers", ()) else sympy.S.One


def _amount_units(model: Model, field: Access) -> str:
    return f"{field.quantity.units} kg m-3" if _mass(model, field) != 1 else field.quantity.units


def let_fall(model: Model, field: Access, speed: Any, onto: Access | None = None, when: Access | None = None) -> None:
    """After every step, let a field fall through the air, and add what lands on each square metre of map to `onto`.

    It is upwind and implicit, so no step is too long and no cell too small, and nothing becomes negative.
    """
    units, mass = _amount_units(model, field), _mass(model, field)
    passed, leaving = (_working(field, name, f"{units} m") for name in ("passed", "leaving"))
    gained = _working(field, "gained", field.quantity.units)
    # What leaves by the bottom or lands has the area of the top, unless that is the lid.
    opening, depth, entering = named("opening", larger(_under, _over)), volume * spacing[Z], shift(passed, Z, 1)
    drop = named("drop", step * larger(0, speed))
    out = named(
        "out", where(volume, drop / (depth + drop * opening), 0) * named("held", depth * mass * field + entering)
    )
    # As a change, so that rounding does not gain or lose a share of the whole in every step.
    change = where(volume, named("net", entering - opening * out) / (depth * mass), 0)
    sweep_down(model, {passed: _under * out, leaving: out, gained: change}, when=when)
    landed = {} if onto is None else {onto: onto + at_ground(leaving)}
    fallen = named("fallen", field + gained)
    model.adjust(f"{field}_fall", {field: where(-field, fallen, larger(0, fallen)), **landed}, when)


def mix_columns(model: Model, field: Access, diffusivity: Any, when: Access | None = None) -> None:
    """After every step, diffuse a field along z, implicitly. Nothing passes through the ground or the lid.

    Going up, the air below a face is summed up as the amount that it gives through the face, `supply` less
    `uptake` times the value there. Each cell uses its own thickness alone, so levels need no special care.
    """
    units, mass = _amount_units(model, field), _mass(model, field)
    mass_units = "kg m-3" if mass != 1 else "1"
    supply, content = (_working(field, name, f"{units} m") for name in ("supply", "content"))
    uptake, capacity = (_working(field, name, f"{mass_units} m") for name in ("uptake", "capacity"))
    on_face, offset, mixed = (_working(field, name, field.quantity.units) for name in ("on_face", "offset", "mixed"))
    slope = _working(field, "slope", "1")
    # Of half a cell, over the step.
    conductance = named("conductance", 2 * step * mass * larger(0, diffusivity) / spacing[Z])
    lower, upper, own = _under * conductance, _over * conductance, volume * spacing[Z] * mass

    def ratio(part: Expr, rest: Expr) -> Expr:
        return named("share", where(part + rest, part / (part + rest), 0))

    through = ratio(lower, shift(uptake, Z, -1))
    held = named("held", own * field + through * shift(supply, Z, -1))
    holds = named("holds", own + through * shift(uptake, Z, -1))
    given, resisting = ratio(upper, holds), named("resisting", lower + shift(uptake, Z, -1))
    # The value on the lower face is `offset` and `slope` times the cell's own.
    face = {slope: through, offset: where(resisting, shift(supply, Z, -1) / resisting, 0)}
    sweep_up(model, {content: held, capacity: holds, supply: given * held, uptake: given * holds, **face}, when=when)
    value = named("mixed", where(volume, (content + upper * shift(on_face, Z, 1)) / (capacity + upper), field))
    sweep_down(model, {mixed: value, on_face: offset + slope * value}, when=when)
    model.adjust(f"{field}_mixing", {field: mixed}, when)

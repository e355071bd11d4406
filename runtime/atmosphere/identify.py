"""Choose the column of a table that gives each quantity."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from runtime.atmosphere.columns import COORDINATES, HUMIDITIES, QUANTITIES, Column, Written, require_known_unit
from runtime.atmosphere.names import recognise, words_and_unit
from runtime.atmosphere.request import Request
from runtime.atmosphere.sounding import standard_height
from runtime.atmosphere.table import Table
from runtime.text import printable

_NEEDS = {
    "height or pressure": [{"height"}, {"pressure"}],
    "temperature or theta": [{"temperature"}, {"theta"}],
    "wind (u and v, or speed and direction)": [{"u", "v"}, {"speed", "direction"}],
}
_WAYS = [*_NEEDS.values(), [{name} for name in HUMIDITIES]]
_TROPOSPHERE = (2e4, 1.1e5)  # Pa


def lacking(quantities: Iterable[str]) -> list[str]:
    found = set(quantities)
    return [need for need, ways in _NEEDS.items() if not any(way <= found for way in ways)]


def _is_spare(quantity: str, chosen: Iterable[str]) -> bool:
    """Whether other columns tell what this one would."""
    found = set(chosen)
    return any(way <= found for ways in _WAYS if any(quantity in way for way in ways) for way in ways)


def _flaws(written: Written) -> tuple[bool, ...]:
    """Worst first, so that the best column sorts first."""
    column = written.column
    # 99, 999 and 9999 m are marks only if they are all that it holds.
    values = (
        written.plain if len(set(written.numbers[written.numbers > 0])) < 2 else written.numbers[written.numbers > -900]
    )
    values = values[~np.isnan(values)]
    steps = np.diff(values) if column.quantity in COORDINATES else np.ones(1)
    wanders = abs(steps.sum()) < 0.5 * abs(steps).sum()
    return not column.named_by_case, not values.size, column.has_unknown_unit, not steps.any(), wanders, column.guessed


def _agree(height: Written, pressure: Written) -> bool:
    """Whether, in some units, the two are roughly those of the standard atmosphere."""
    nameless = not all(each.column.unit or not each.column.guessed for each in (height, pressure))
    # Without a name, kilometres look like a count of the rows.
    lengths = ["m", "ft", "m2/s2", "km"] if recognise(height.label) else ["m", "ft", "m2/s2"]
    for pressure_unit in [pressure.column.unit] if pressure.column.unit else ["hpa", "pa", "kpa"]:
        p = pressure.read_as(pressure_unit)
        rows = (p > _TROPOSPHERE[0]) & (p < _TROPOSPHERE[1]) & ~np.isnan(height.plain)
        if rows.sum() < max(2, (~np.isnan(p + height.plain)).sum() / 8) or np.ptp(p[rows]) < 500:
            continue
        standard = standard_height(p[rows])
        for unit in [height.column.unit] if height.column.unit else lengths:
            error = height.read_as(unit)[rows] - standard
            near = not nameless or height.column.datum == "ground" or abs(error).min() < 600
            if np.ptp(error) < 0.2 * np.ptp(standard) and near:
                return True
    return False


def _other_coordinate(table: Table, known: Written, candidates: list[Written]) -> Written | None:
    """A height for the pressure, or a pressure for the height: under any name, if the values fit."""
    quantity = "pressure" if known.column.quantity == "height" else "height"
    unnamed = [
        Written(Column(quantity, guessed=True), label, table.numbers(index))
        for index, (label, column) in enumerate(zip(table.labels, table.columns, strict=True))
        if column is None
    ]
    usable = [each for each in candidates if not any(_flaws(each)[1:4])]
    named = [each for each in usable if not each.column.guessed]
    if named and (len(named) == 1 or named[0].column.named_by_case):
        return named[0]
    for each in named or [*usable, *unnamed]:
        if _agree(*((known, each) if quantity == "pressure" else (each, known))):
            return each
    return named[0] if named else None


def _coordinates(table: Table, candidates: dict[str, list[Written]], request: Request) -> dict[str, Written]:
    best = [candidates[name][0] for name in ("pressure", "height") if candidates[name]]
    if not best:
        return {}
    first = min(best, key=lambda each: _flaws(each)[1:])
    require_known_unit(first.column, request.where)
    chosen = {first.column.quantity: first}
    (name,) = set(COORDINATES) - set(chosen)
    if request.columns.get(name) == "":
        return chosen
    if other := _other_coordinate(table, first, candidates[name]):
        return chosen | {name: other}
    for each in candidates[name]:
        if not each.column.guessed:
            require_known_unit(each.column, request.where)
            table.require_numbers(each.numbers, request.where)
            if (~np.isnan(each.numbers)).sum() == 1:  # Such as a pressure at the ground alone.
                return chosen | {name: each}
    return chosen


def _nameless_speed(table: Table, u: Written, v: Written) -> dict[str, Written]:
    """A column with a unit of speed, in proportion to u and v, tells the unit that they lack."""
    if u.column.unit or v.column.unit:
        return {}
    strength = np.hypot(u.plain, v.plain)
    for index, label in enumerate(table.labels):
        if table.columns[index] is None and (unit := words_and_unit(label)[1]) in QUANTITIES["speed"].units:
            speed = Written(Column("speed", unit, guessed=True), label, table.numbers(index))
            rows = (strength > 2) & (speed.plain > 0)
            ratio = speed.plain[rows] / strength[rows]
            known = [scale / QUANTITIES["speed"].units[unit][0] for scale, _ in QUANTITIES["speed"].units.values()]
            if rows.sum() > 1 and any(
                np.allclose(ratio, factor, rtol=0.05, atol=0.5 / strength[rows]) for factor in known
            ):
                return {"speed": speed}
    return {}


def choose_columns(table: Table, request: Request, notes: list[str]) -> dict[str, Written]:
    """A guess from a part of a name is taken only for what no known name gives."""
    candidates: dict[str, list[Written]] = {name: [] for name in QUANTITIES}
    for index, column in enumerate(table.columns):
        if column:
            written = Written(request.with_its_unit(column), table.labels[index], table.numbers(index))
            candidates[column.quantity].append(written)
    for found in candidates.values():
        found.sort(key=_flaws)
    chosen = _coordinates(table, candidates, request)
    others = {name: found for name, found in candidates.items() if found and name not in COORDINATES}
    sure = {name for name, found in others.items() if not any(_flaws(found[0])[1:])}
    for name, (best, *_) in others.items():
        if name not in sure and not best.column.unit_by_case and _is_spare(name, sure):
            continue
        if best.column.guessed and name in HUMIDITIES and best.column.has_unknown_unit:
            continue
        require_known_unit(best.column, request.where)
        chosen[name] = best
    if ("u" in chosen) != ("v" in chosen):  # Half a wind could not be checked against the speed.
        del chosen["u" if "u" in chosen else "v"]
    if "u" in chosen and "speed" not in chosen and "speed" not in request.columns:
        chosen |= _nameless_speed(table, chosen["u"], chosen["v"])
    if missing := lacking(chosen):
        example = min(_NEEDS[missing[0]][0])
        raise request.error(
            f"not a sounding: its columns ({printable(', '.join(table.labels), 200)}) give no {', no '.join(missing)}. "
            f'If it has them under other names, give those: atmosphere.columns = {{{example} = "..."}}.'
        )
    for name in (name for name in COORDINATES if name not in chosen and candidates[name]):
        label = printable(candidates[name][0].label)
        notes.append(f'The column "{label}" does not vary as a {name} would, and is left out (atmosphere.columns).')
    for name, written in chosen.items():
        table.require_numbers(written.numbers, request.where)
        rivals = [each for each in candidates[name] if each is not written and _flaws(each) == _flaws(written)]
        if written.column.guessed and rivals and name not in (*HUMIDITIES, *COORDINATES):
            raise request.error(
                f'"{printable(written.label)}" and "{printable(rivals[0].label)}" may both be the {name}. '
                f'Choose with atmosphere.columns = {{{name} = "{printable(written.label)}"}}.'
            )
        if written.column.guessed:
            notes.append(f'The column "{printable(written.label)}" is taken as the {name} (atmosphere.columns).')
        elif passed := [each for each in candidates[name] if each is not written and not each.column.guessed]:
            notes.append(f'The {name} is taken from "{printable(written.label)}", not "{printable(passed[0].label)}".')
    return {name: replace(each, column=request.with_its_unit(each.column)) for name, each in chosen.items()}

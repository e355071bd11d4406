"""The rasters, fields and series that a spec declares and the case gives under [data]."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from runtime.case import Case
from runtime.case.data import Data
from runtime.case.values import closest
from runtime.mesh.grid import Grid
from runtime.schedule.level import place_of
from runtime.stepping.solver import Solver
from runtime.terrain import Site
from runtime.terrain.raster import Request, Unusable
from runtime.terrain.site import Floats, Surface
from runtime.text import describe, numeric_table, printable, read_text
from stencilgen.manifest import Manifest, Quantity

Table = tuple[Floats, Floats]


@dataclass
class CaseData:
    """By the names that the kernels use. Maps and fields are functions of the distance from the domain's middle."""

    maps: dict[str, Surface] = field(default_factory=dict)
    fields: dict[str, Callable[[Floats, Floats, float], Floats]] = field(default_factory=dict)
    series: dict[str, Table] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _middle(site: Site, axis: int) -> float:
    return site.origin[axis] + site.cells[axis] * site.spacing[axis] / 2


def _headings(line: str, count: int) -> list[str]:
    """Without their units, and none unless there is one for each column."""
    names = re.findall(r"[^\s,;#\"']+", re.sub(r"\(.*?\)|\[.*?\]", "", line.lower()[:10_000]))
    return names if len(names) == count else []


def _series(case: Case, key: str, given: Data) -> Table:
    if given.formula:
        if given.formula.names:
            raise case.error(key, "is a series in time. Give a number, [[time, value], ...] or a file of two columns.")
        return np.zeros(1), given.formula().reshape(1)
    rows = np.array(given.rows)
    if given.file:
        header, rows = numeric_table(read_text(given.file, key), describe(given.file, key))
        columns = _headings(header[-1] if header else "", rows.shape[1])
        wanted = (given.variable or key.partition(".")[2]).lower()
        if wanted not in columns[1:] and (given.variable or rows.shape[1] != 2):
            cure = 'Give seconds in the first column and values in the second, or name a heading with variable = "...".'
            raise case.error(key, f"{printable(given.file.name, 255)} has no column {printable(wanted)}. {cure}")
        rows = rows[:, [0, columns.index(wanted, 1) if wanted in columns[1:] else 1]]
        if not (np.isfinite(rows).all() and np.all(np.diff(rows[:, 0]) > 0)):
            cure = "Give each row a value and a time in seconds, later than the one before."
            raise case.error(key, f"{printable(given.file.name, 255)} has a gap, or times that do not rise. {cure}")
    if rows[0, 0] > 0 or rows[-1, 0] < case.time.duration:
        raise case.error(
            key,
            f"it runs from {rows[0, 0]:g} to {rows[-1, 0]:g} s, and the run from 0 to {case.time.duration:g} s. "
            "Add rows, or shorten time.duration.",
        )
    return rows[:, 0], rows[:, 1]


def _map(case: Case, site: Site, key: str, given: Data, quantity: Quantity, notes: list[str]) -> Surface:
    if given.file:
        from runtime.terrain.overlay import read_overlay  # Its libraries are slow to load.

        return read_overlay(case, site, Request((given.file,), key, given.variable), quantity.value, notes)
    if (formula := given.formula) is None or "z" in formula.names:
        raise case.error(key, "is a raster. Give a number, a formula in x and y, or a map in any terrain format.")
    return lambda x, y: formula(x=x + _middle(site, 0), y=y[:, None] + _middle(site, 1))


def _field(
    case: Case, site: Site, key: str, given: Data, quantity: Quantity, notes: list[str]
) -> Callable[[Floats, Floats, float], Floats]:
    def at(x: Floats, y: Floats, z: float) -> Floats:
        x, y, z = x + _middle(site, 0), y + _middle(site, 1), z + site.origin[2]
        return given.formula(x=x, y=y[:, None], z=z) if given.formula else volume(x, y, z)

    if given.rows:
        raise case.error(key, "is a field. Give a number, a formula in x, y and z, or a netCDF file.")
    if given.file:
        from runtime.terrain.volume import read_volume  # Its libraries are slow to load.

        try:
            volume, units = read_volume(given.file, given.variable or key.partition(".")[2], site)
        except Unusable as fault:
            raise case.error(key, f"{printable(given.file.name, 255)}: {printable(fault, 1000)}") from None
        if units not in (None, quantity.units):
            notes.append(f"Warning: {key} is taken to be in {quantity.units}, but its file says {printable(units)}.")
    return at


def read_data(case: Case, site: Site, manifest: Manifest) -> CaseData:
    declared = {manifest.label(name): name for name, q in manifest.quantities.items() if q.source == "data"}
    for label in (label for label in case.data if label not in declared):
        close = closest(label, declared)
        hint = f"Did you mean {close}?" if close else f"It has {', '.join(declared) or 'none'}."
        raise case.error(f"data.{printable(label)}", f"the spec has no such Raster, DataField or Series. {hint}")
    data = CaseData()
    for label, name in declared.items():
        key, quantity = f"data.{label}", manifest.quantities[name]
        if label not in case.data and quantity.value is None:
            raise case.error(key, f'is missing, and the spec gives it no default. Add {label} = "FILE" under [data].')
        if label in case.parameters:
            raise case.error(f"parameters.{label}", "is data. Give it under [data].")
        given = case.data.get(label) or Data.of(quantity.value or 0)
        if quantity.kind == "parameter":
            data.series[name] = _series(case, key, given)
        elif quantity.kind == "map":
            data.maps[name] = _map(case, site, key, given, quantity, data.notes)
        else:
            data.fields[name] = _field(case, site, key, given, quantity, data.notes)
    return data


def _positions(grid: Grid, indices: Collection[np.ndarray], place: tuple[int, ...]) -> list[Floats]:
    """Along z from the floor, and along y and x from the middle, for the last so many axes."""
    positions = []
    for axis, index in zip(range(3 - len(indices), 3), indices, strict=True):
        on_plane = place[axis] * (grid.shape[axis] > 1 or axis != 1)
        cells = grid.fold(axis, index, on_plane) + (1 - on_plane) / 2 - (axis > 0) * grid.shape[axis] / 2
        positions.append(cells * grid.spacing[axis])
    return positions


def load_data(solver: Solver, data: CaseData) -> None:
    used = solver.manifest.arrays_of(solver.enabled)
    solver.series = data.series
    solver.set_time(0.0)
    solver.send_parameters()
    for name, surface in ((name, surface) for name, surface in data.maps.items() if name in used):
        ground, place = solver.ground, place_of(solver.manifest, name)
        if not any(place):
            y, x = _positions(ground.grid, [np.arange(count) for count in ground.grid.shape[1:]], place)
            solver.queue(ground.write(name, surface(x, y)))
            continue
        for level in solver.levels:
            y, x = _positions(level.patch.grid, level.patch.window.indices[1:], place)
            level.set_table(name, surface(x, y))
    for name, volume in ((name, volume) for name, volume in data.fields.items() if name in used):
        place = place_of(solver.manifest, name)
        for level in solver.levels:
            z, y, x = _positions(level.patch.grid, level.patch.window.indices, place)
            for layer in np.flatnonzero(level.patch.owned(place).any(axis=(1, 2))).tolist():
                level.write(name, volume(x, y, z[layer]), layer)

"""Tabulate the ground's temperature or flux of heat before a run, and give the device two of the maps at a time."""

import math
from bisect import bisect_right
from contextlib import suppress

import numpy as np

from runtime.atmosphere.base_state import BaseState
from runtime.case import Case
from runtime.case.formula import Formula
from runtime.errors import InputError
from runtime.mesh.build import Tree
from runtime.mesh.tree import ground_in_cells
from runtime.mesh.window import LEAD
from runtime.schedule.level import Level
from runtime.stepping.clock import reached
from runtime.stepping.solver import Solver

#: Each span of so many seconds is tabulated by itself, so the times do not depend on the length of the run.
_SPAN, _SAMPLES_IN_SPAN, _SAMPLES_ALONG = 900.0, 512, 32
#: Of linear interpolation: in K, and as a share of the span's largest flux.
_TEMPERATURE_ERROR, _FLUX_ERROR = 0.005, 0.005
_COLDEST, _HOTTEST = 100, 1000
_MOST_BYTES = 2e9
_ENDS = ("earlier", "later")

Points = tuple[np.ndarray, np.ndarray, np.ndarray]


def centres(level: Level, axis: int) -> np.ndarray:
    """Of the window's cells, in metres: z from the floor, y and x from the middle."""
    grid = level.patch.grid
    cells = grid.fold(axis, level.patch.window.indices[axis]) + 0.5 - (axis > 0) * grid.shape[axis] / 2
    return cells * grid.spacing[axis]


def ground_points(level: Level, floor: float) -> Points:
    """x, y and z of the ground in the middle of each column, as formulas take them."""
    patch = level.patch
    middles = patch.columns.centre_height(*np.indices(patch.window.shape[1:])) * patch.grid.spacing[0]
    return centres(level, 2), centres(level, 1)[:, None], floor + middles


def _evaluated(formula: Formula, points: Points, time: np.ndarray | float) -> np.ndarray:
    return formula(*points, t=time) if formula.names - {"t"} else formula(t=time)


def _values(case: Case, base: BaseState, points: Points, time: float) -> np.ndarray:
    """The flux, or the ground's θ less the base state's. A single number if it is the same everywhere."""
    surface = case.surface
    if surface.temperature is None:
        assert surface.heat_flux is not None
        return _evaluated(surface.heat_flux, points, time)
    theta = surface.temperature(*points, t=time)
    if theta.min() < _COLDEST or theta.max() > _HOTTEST:
        worst = theta.min() if theta.min() < _COLDEST else theta.max()
        raise case.error(
            "surface.temperature",
            f"is {worst:.4g} K at t = {time:g} s, outside {_COLDEST} to {_HOTTEST} K. "
            "Give the ground's potential temperature in kelvins, with t in seconds.",
        )
    warming = theta - base.profile.theta(points[2])
    return warming if np.ptp(warming) else np.array(warming.flat[0])


def first_maps(case: Case, base: BaseState, level: Level) -> dict[str, np.ndarray]:
    """The maps of stencilgen/specs/surface_layer.py at time 0."""
    maps = dict.fromkeys(("flux", "warming"), np.zeros(level.patch.window.shape[1:]))
    if case.surface.heating is not None:
        maps[_quantity(case)] = maps["flux"] + _values(case, base, ground_points(level, base.site.origin[2]), 0)
    return {f"{end}_ground_{name}": values for end in _ENDS for name, values in maps.items()}


def _quantity(case: Case) -> str:
    return "flux" if case.surface.temperature is None else "warming"


def _sample_of_ground(tree: Tree) -> Points:
    """The same on every rank."""
    grid = tree.grids[-1]
    j, i = (np.unique(np.linspace(0, cells - 1, _SAMPLES_ALONG).astype(int)) for cells in grid.shape[1:])
    z = tree.site.origin[2] + ground_in_cells(tree.site, tree.finest, grid, j, i) * grid.spacing[0]
    y, x = ((index + 0.5 - grid.shape[axis] / 2) * grid.spacing[axis] for axis, index in ((1, j), (2, i)))
    return x, y[:, None], z


def _halved(values: np.ndarray, first: int, last: int, tolerance: float) -> list[int]:
    """The rows after `first` between which straight lines stay that near to the values."""
    line = np.linspace(values[first], values[last], last - first + 1)
    if abs(values[first : last + 1] - line).max() <= tolerance or last - first == 1:
        return [last]
    middle = (first + last) // 2
    return _halved(values, first, middle, tolerance) + _halved(values, middle, last, tolerance)


def table_times(case: Case, points: Points) -> list[float]:
    """From 0 to the end of the run or beyond, closer together where the formula bends."""
    formula, duration, times = case.surface.heating, case.time.duration, [0.0]
    assert formula is not None

    def within(end: float) -> list[float]:
        moments = np.linspace(times[-1], end, _SAMPLES_IN_SPAN + 1)
        values = _evaluated(formula, points, moments[:, None, None])
        is_flux = case.surface.temperature is None
        tolerance = _FLUX_ERROR * float(abs(values).max()) if is_flux else _TEMPERATURE_ERROR
        if end > duration and not is_flux and not _COLDEST <= values.min() <= values.max() <= _HOTTEST:
            return within(duration)
        return moments[_halved(values, 0, _SAMPLES_IN_SPAN, tolerance)].tolist()

    while times[-1] + _SPAN <= duration:
        times += within(times[-1] + _SPAN)
    if times[-1] < duration:
        with suppress(InputError):  # The formula need not hold after the run.
            return times + within(times[-1] + _SPAN)
        times += within(duration)
    return times


class GroundHeat:
    """Make it on a solver that has just started. What it sets depends on the time alone, so restarts are exact."""

    def __init__(self, solver: Solver, case: Case, base: BaseState) -> None:
        self._solver, self._quantity, self._later = solver, _quantity(case), 0
        formula = case.surface.heating
        is_changing = formula is not None and "t" in formula.names
        self._times = table_times(case, _sample_of_ground(solver.tree)) if is_changing else [0.0]
        self._maps: list[list[np.ndarray]] = []
        places, size = [ground_points(level, base.site.origin[2]) for level in solver.levels if is_changing], 0
        for time in self._times:
            self._maps.append([_values(case, base, points, time).astype(solver.device.real) for points in places])
            if (size := size + sum(values.nbytes for values in self._maps[-1])) > _MOST_BYTES:
                raise case.error(
                    "surface.heat_flux" if self._quantity == "flux" else "surface.temperature",
                    f"its {len(self._times):,} maps in time would take over {_MOST_BYTES / 1e9:g} GB. "
                    "Make it smoother in t, shorten time.duration, or use more MPI ranks.",
                )

    @property
    def next_time(self) -> float:
        """A step must not cross it."""
        return self._times[self._later] if self._later else math.inf

    def reach(self, time: float) -> bool:
        """Bring the device to this time. True if that changed anything, and with it the limits on the step."""
        later = bisect_right(self._times, time)
        later = min(later + (later < len(self._times) and reached(time, self._times[later])), len(self._times) - 1)
        if later == self._later:
            return False
        solver, self._later = self._solver, later
        for end, maps in zip(_ENDS, self._maps[later - 1 : later + 1], strict=True):
            for level, values in zip(solver.levels, maps, strict=True):
                whole = np.broadcast_to(values, level.patch.window.shape[1:])
                solver.device.write(level.buffer(f"{end}_ground_{self._quantity}"), whole, LEAD)
        earlier = self._times[later - 1]
        solver.parameters.update(earlier_ground_time=earlier, ground_time_between=self._times[later] - earlier)
        solver.set_time(time)
        solver.run(solver.manifest.diagnose)
        return True

"""Watch the wind near the ground in a steady run, and average the state where that wind will not settle."""

import math
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from runtime.mesh.tree import ground_in_cells
from runtime.output.above_ground import MakeAboveGround
from runtime.output.product import Product
from runtime.output.stations import wind_kernels
from runtime.stepping.clock import next_multiple, reached
from runtime.stepping.solver import Solver

#: The wind is steady when it has changed by less than this in each of the last two quarters of a crossing.
TOLERANCE = 0.003
_CHECKS_A_CROSSING, _SAMPLES_A_CHECK = 4, 4
#: Averaging starts after this many crossings, once the change no longer falls by `_FALL` in one.
_SPIN_UP, _FALL = 3, 0.7
_LEAST_AVERAGED_CROSSINGS = 2
_POINTS_A_SIDE = 32
#: m/s. Changes are shares of the wind, or of this in a calm.
_CALM = 0.1


@dataclass
class _History:
    """Winds are lists, so that a checkpoint's header can hold them."""

    samples: int = 0
    wind: list[float] = field(default_factory=list)
    changes: list[float] = field(default_factory=list)
    #: The samples of the last two intervals between checks, with both ends.
    recent: list[list[float]] = field(default_factory=list)
    #: None until averaging starts.
    averaged: int | None = None
    mean: list[float] = field(default_factory=list)
    checked_mean: list[float] = field(default_factory=list)
    mean_changes: list[float] = field(default_factory=list)

    @property
    def recent_changes(self) -> list[float]:
        """As `changes`, in intervals that end with the newest sample."""
        return [_change(new, old) for old, new in pairwise(self.recent[::-_SAMPLES_A_CHECK][::-1])]

    @property
    def has_stalled(self) -> bool:
        has_spun_up = len(self.changes) >= _SPIN_UP * _CHECKS_A_CROSSING
        return has_spun_up and self.changes[-1] > _FALL * self.changes[-1 - _CHECKS_A_CROSSING]


def _change(new: list[float], old: list[float]) -> float:
    """The root mean square of the vector's change, over that of the speed."""
    return math.dist(new, old) / max(math.hypot(*new), _CALM * math.sqrt(len(new) / 3))


def _is_small(changes: list[float]) -> bool:
    return len(changes) > 1 and max(changes[-2:]) < TOLERANCE


class Steadiness(Product):
    def __init__(self, solver: Solver, above_ground: MakeAboveGround, crossing: float) -> None:
        self._solver, self._history = solver, _History()
        self._changes: list[float] = []
        self._interval = crossing / _CHECKS_A_CROSSING / _SAMPLES_A_CHECK
        self.saved_fields = [f for name in solver.manifest.state_mean.add for f in solver.manifest.kernels[name].writes]
        tree, grid = solver.tree, solver.tree.grids[-1]
        site = tree.site
        area = site.area or np.multiply(site.cells, site.spacing)
        shares = (np.arange(_POINTS_A_SIDE) + 0.5) / _POINTS_A_SIDE - 0.5
        j, i = (
            np.unique(
                np.clip(grid.shape[a] / 2 + shares * area[2 - a] / grid.spacing[a], 0, grid.shape[a] - 1).astype(int)
            )
            for a in (1, 2)
        )
        ground = ground_in_cells(site, tree.finest, grid, j, i)
        feet = (ground.ravel(), np.repeat(j, len(i)), np.tile(i, len(j)))
        self._above = above_ground(feet, np.full(ground.size, grid.spacing[0]))

    def _wind(self) -> list[float]:
        solver = self._solver
        wind = [self._above.wind(solver.probe(kernel)) for kernel in wind_kernels(solver.manifest)]
        return solver.comm.allgather(np.nan_to_num(wind).ravel().tolist())[0]

    def _add_to_mean(self, wind: list[float], count: int) -> None:
        self._solver.parameters["mean_weight"] = 1 / count
        self._solver.send_parameters()
        self._solver.run(self._solver.manifest.state_mean.add)
        mean = np.array(self._history.mean or wind)
        self._history.mean, self._history.averaged = (mean + (wind - mean) / count).tolist(), count

    def _check(self, wind: list[float]) -> None:
        history = self._history
        history.changes.append(_change(wind, history.wind))
        history.wind = wind
        if history.checked_mean:
            history.mean_changes.append(_change(history.mean, history.checked_mean))
        history.checked_mean = history.mean
        if history.averaged is None and history.has_stalled:
            history.averaged = 0

    def observe(self, time: float, length: float) -> None:
        history = self._history
        if length == 0:
            history.wind = self._wind()
            history.recent = [history.wind]
        elif reached(time, next_multiple(time - length, self._interval)):
            history.samples += 1
            wind = self._wind()
            history.recent = [*history.recent[-2 * _SAMPLES_A_CHECK :], wind]
            self._changes = history.recent_changes
            if history.averaged is not None:
                self._add_to_mean(wind, history.averaged + 1)
            if history.samples % _SAMPLES_A_CHECK == 0:
                self._check(wind)

    @property
    def _uses_mean(self) -> bool:
        return bool(self._history.mean_changes) and not _is_small(self._changes)

    @property
    def is_reached(self) -> bool:
        history = self._history
        long_enough = len(history.mean_changes) >= _LEAST_AVERAGED_CROSSINGS * _CHECKS_A_CROSSING
        return _is_small(self._changes) or (long_enough and _is_small(history.mean_changes))

    @property
    def status(self) -> str:
        """For the line of progress."""
        history = self._history
        if self._uses_mean:
            return f"averaging, the mean changes by {history.mean_changes[-1]:.2%} (done at {TOLERANCE:.2%})"
        return f"the wind changes by {self._changes[-1]:.2%} (done at {TOLERANCE:.2%})" if self._changes else ""

    @property
    def verdict(self) -> str:
        history = self._history
        change = f"by {self._changes[-1]:.2%} in a quarter of a crossing" if self._changes else "at an unknown rate"
        mean = f"The last record is its mean over the last {(history.averaged or 0) * self._interval:.0f} s"
        if not self.is_reached:
            stop = f"The steady state was not reached: the wind near the ground was still changing {change}."
            return f"{stop} {mean}, which had not settled." if self._uses_mean else stop
        if self._uses_mean:
            return f"The flow does not settle: near the ground it changes {change}. {mean}, which has settled."
        return f"The wind near the ground is steady: it changes {change}."

    def adopt_mean(self) -> None:
        """At the end of the run, so that every output shows the answer."""
        if self._uses_mean:
            self._solver.run([*self._solver.manifest.state_mean.adopt, *self._solver.manifest.diagnose])

    def attributes(self) -> dict[str, str | int]:
        return {"steady_reached": int(self.is_reached), "steady_comment": self.verdict}

    def save(self) -> dict[str, Any]:
        return asdict(self._history)

    def restore(self, saved: dict[str, Any]) -> None:
        self._history = _History(**saved)
        self._changes = self._history.recent_changes if self._history.recent else self._history.changes

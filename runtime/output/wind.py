"""The wind at heights above the ground: as maps, and as time series at masts."""

import itertools
from collections.abc import Iterator

import numpy as np

from runtime.case import Case
from runtime.mesh.grid import ABSENT, Grid, Points
from runtime.output.fields import level_boxes
from runtime.output.layout import WIND, LevelBox, MastSample, Piece
from runtime.output.product import Product
from runtime.output.sampling import Sampler, levels_at
from runtime.output.stations import foot, stations, wind_kernels
from runtime.stepping.clock import next_multiple, reached
from runtime.stepping.solver import Solver


class AboveGround:
    """Samples at `heights` in metres over `feet` on the ground.

    Within a cell of ground that brakes it, the wind is taken one cell up and follows the ground's own law down.
    """

    def __init__(self, case: Case, solver: Solver, feet: Points, heights: np.ndarray) -> None:
        tree, surface = solver.tree, case.surface
        cell = np.array([grid.spacing[0] for grid in tree.grids])[levels_at(tree, feet)]
        sampled = heights if surface.condition == "free-slip" else np.maximum(heights, cell)
        self._shares = np.ones(len(heights))
        if surface.condition == "log-law":
            profile = solver.device.kernels.thermodynamics["log_profile"]
            self._shares = profile(heights, surface.roughness) / profile(sampled, surface.roughness)
        elif surface.condition == "no-slip":
            self._shares = heights / sampled
        self.layers = feet[0] + sampled / tree.grids[-1].spacing[0]
        self._sampler = Sampler(solver, (self.layers, *feet[1:]))

    def values(self, field: str) -> np.ndarray:
        return self._shares * self._sampler.values(field)


def _within(grid: Grid, k: np.ndarray, j: np.ndarray, i: np.ndarray) -> np.ndarray:
    """Whether points on a level's columns of corners touch any of its cubes."""
    within = np.zeros(len(k), bool)
    for south, west in itertools.product((0, 1), repeat=2):
        within |= grid.state[grid.cube_of(0, k), grid.cube_of(1, j - south), grid.cube_of(2, i - west)] != ABSENT
    return within


class WindMaps(Product):
    def __init__(self, case: Case, solver: Solver) -> None:
        self._case, self._solver, self.heights = case, solver, case.output.heights
        self._maps = [
            (box, index, *self._map(box, height))
            for box in level_boxes(solver.tree)
            for index, height in enumerate(self.heights)
        ]

    def _map(self, box: LevelBox, height: float) -> tuple[AboveGround, np.ndarray]:
        """On the corners of the level's box, with those at which the level reaches that height."""
        tree = self._solver.tree
        grid, scale = tree.grids[box.level], 2 ** (len(tree.grids) - 1 - box.level)
        ground = tree.columns(grid, box.start, box.shape).heights
        j, i = (index.ravel() + first for index, first in zip(np.indices(ground.shape), box.start[1:], strict=True))
        feet = (scale * ground.ravel(), scale * j * (not grid.two_dimensional), scale * i)
        above = AboveGround(self._case, self._solver, feet, np.full(ground.size, height))
        return above, _within(grid, (above.layers / scale).astype(int), j, i).reshape(ground.shape)

    def pieces_of(self, name: str, field: str) -> Iterator[Piece]:
        for box, index, above, within in self._maps:
            values = np.where(within, above.values(field).reshape(within.shape), np.nan)
            yield Piece(box.level, name, (index, *box.start[1:]), values[None])

    def pieces(self) -> Iterator[Piece]:
        for component, kernel in zip(WIND, wind_kernels(self._solver.manifest), strict=True):
            yield from self.pieces_of(f"{component}_agl", self._solver.probe(kernel))


class Masts(Product):
    def __init__(self, case: Case, solver: Solver) -> None:
        self._solver, self._interval, self.masts = solver, case.output.mast_interval, stations(case)
        feet = tuple(np.array([foot(solver.tree, mast.x, mast.y) for mast in self.masts]).T)
        self._above = AboveGround(case, solver, feet, np.array([mast.height for mast in self.masts]))
        self._samples: list[MastSample] = []

    def next_stop(self, time: float) -> float:
        return next_multiple(time, self._interval)

    def observe(self, time: float, length: float) -> None:
        if length == 0 or reached(time, self.next_stop(time - length)):
            solver = self._solver
            wind = [self._above.values(solver.probe(kernel)) for kernel in wind_kernels(solver.manifest)]
            self._samples.append(MastSample(time, np.stack(wind, axis=1)))

    def take_samples(self) -> list[MastSample]:
        samples, self._samples = self._samples, []
        return samples

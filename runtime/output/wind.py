"""The wind and the TKE at heights above the ground: as maps, and as time series at masts."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from runtime.case import Case
from runtime.mesh.grid import ABSENT, Grid
from runtime.output.above_ground import AboveGround, MakeAboveGround
from runtime.output.fields import level_boxes
from runtime.output.layout import WIND, LevelBox, MastSample, Piece, Variable
from runtime.output.product import Product
from runtime.output.stations import foot, stations, wind_kernels
from runtime.stepping.clock import next_multiple, reached
from runtime.stepping.solver import Solver
from stencilgen.manifest import Output


def _sampled(output: Output, suffix: str, place: Literal["above ground", "mast"], real: DTypeLike) -> Variable:
    where = "at the masts" if place == "mast" else place
    return Variable(
        f"{output.name}_{suffix}", place, output.units, f"{output.long_name} {where}", output.standard_name, real
    )


def _within(grid: Grid, k: np.ndarray, j: np.ndarray, i: np.ndarray) -> np.ndarray:
    """Whether points on a level's columns of corners touch any of its cubes."""
    within = np.zeros(len(k), bool)
    for south, west in itertools.product((0, 1), repeat=2):
        within |= grid.state[grid.cube_of(0, k), grid.cube_of(1, j - south), grid.cube_of(2, i - west)] != ABSENT
    return within


class WindMaps(Product):
    def __init__(self, case: Case, solver: Solver, above_ground: MakeAboveGround, scalars: Sequence[Output]) -> None:
        self._solver, self._above_ground, self._scalars, self.heights = (
            solver,
            above_ground,
            scalars,
            case.output.heights,
        )
        self.variables = [_sampled(output, "agl", "above ground", solver.device.real) for output in scalars]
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
        above = self._above_ground(feet, np.full(ground.size, height))
        return above, _within(grid, (above.layers / scale).astype(int), j, i).reshape(ground.shape)

    def pieces_of(self, name: str, field: str, is_wind: bool = True) -> Iterator[Piece]:
        for box, index, above, within in self._maps:
            sample = above.wind if is_wind else above.scalar
            values = np.where(within, sample(field).reshape(within.shape), np.nan)
            yield Piece(box.level, name, (index, *box.start[1:]), values[None])

    def pieces(self) -> Iterator[Piece]:
        for component, kernel in zip(WIND, wind_kernels(self._solver.manifest), strict=True):
            yield from self.pieces_of(f"{component}_agl", self._solver.probe(kernel))
        for output in self._scalars:
            yield from self.pieces_of(f"{output.name}_agl", self._solver.probe(output.kernel), is_wind=False)


class Masts(Product):
    def __init__(self, case: Case, solver: Solver, above_ground: MakeAboveGround, scalars: Sequence[Output]) -> None:
        self._solver, self._interval, self.masts = solver, case.output.mast_interval, stations(case)
        self._scalars, self.mast_variables = scalars, [_sampled(output, "mast", "mast", "f8") for output in scalars]
        feet = tuple(np.array([foot(solver.tree, mast.x, mast.y) for mast in self.masts]).T)
        self._above = above_ground(feet, np.array([mast.height for mast in self.masts]))
        self._samples: list[MastSample] = []

    def next_stop(self, time: float) -> float:
        return next_multiple(time, self._interval)

    def observe(self, time: float, length: float) -> None:
        if length == 0 or reached(time, self.next_stop(time - length)):
            self._sample(time)

    def conclude(self, time: float) -> None:
        self._samples = [sample for sample in self._samples if sample.time < time]
        self._sample(time)

    def _sample(self, time: float) -> None:
        solver = self._solver
        wind = [self._above.wind(solver.probe(kernel)) for kernel in wind_kernels(solver.manifest)]
        scalars = [self._above.scalar(solver.probe(output.kernel)) for output in self._scalars]
        self._samples.append(MastSample(time, np.stack([*wind, *scalars], axis=1)))

    def take_samples(self) -> list[MastSample]:
        samples, self._samples = self._samples, []
        return samples

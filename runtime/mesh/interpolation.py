"""Values from another level: point by point as a sparse matrix, or in runs along x that share their source rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from runtime.mesh import cut_stencils
from runtime.mesh.cut_stencils import Stencils
from runtime.mesh.grid import CELL, CORNER, Points, Triple
from runtime.mesh.patch import Patch
from runtime.mesh.window import CHUNK, LEAD, PAD
from stencilgen.manifest import BetweenLevels, LevelWeights

#: Along one axis: for each tap, every point's source index and weight.
Taps = list[tuple[np.ndarray, np.ndarray]]
_FLUX_AXES = {"flux_x": 2, "flux_y": 1}


@dataclass
class Transfer:
    """A sparse matrix in compressed rows, from another level's slots to `targets`."""

    targets: np.ndarray
    starts: np.ndarray
    sources: np.ndarray
    weights: np.ndarray
    #: The slots in a layer of the sources, if the transfer is to be ordered with other work.
    plane: int = 0
    #: To be added to each row.
    constants: np.ndarray | None = None

    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """Slots at opposite corners of the box round each row's sources. An empty row borrows a neighbour's."""
        slots = np.append(self.sources, self.sources[-1:] if len(self.sources) else LEAD)
        first, in_layer = np.minimum(self.starts[:-1], len(self.sources)), (slots - LEAD) % (self.plane or 1)
        lowest, highest = (
            extreme.reduceat(slots - in_layer, first) + extreme.reduceat(in_layer, first)
            for extreme in (np.minimum, np.maximum)
        )
        return lowest, highest


@dataclass
class Runs:
    """`rows` sums source rows along y and z, at each run's start. The kernel holds the operator along x."""

    kernel: str
    rows: Transfer
    #: For each run, the first lane to store and the one after the last.
    lanes: np.ndarray


def pick(points: Points, chosen: np.ndarray) -> Points:
    return tuple(index[chosen] for index in points)


def run_starts(follows: np.ndarray, lane: np.ndarray | int = 0) -> np.ndarray:
    """Where runs of at most a chunk begin, among points of which some follow the one before.

    A point that follows no other takes `lane` of its run.
    """
    number = np.arange(len(follows))
    origin = np.maximum.accumulate(np.where(follows, 0, number))
    return np.flatnonzero(~follows | ((number - origin + np.broadcast_to(lane, number.shape)[origin]) % CHUNK == 0))


def _product(along: list[Taps]) -> Stencils:
    combinations = list(product(*along))
    sources = tuple(np.stack([taps[axis][0] for taps in combinations], axis=1) for axis in range(3))
    return Stencils(sources, np.stack([z[1] * y[1] * x[1] for z, y, x in combinations], axis=1))


@dataclass
class Interpolation:
    """The spec's operator, along each axis in turn, for these points of `target`, which are in the order of slots."""

    target: Patch
    source: Patch
    place: Triple
    points: Points
    weights: LevelWeights

    @property
    def _restricts(self) -> bool:
        return self.source.grid.level > self.target.grid.level

    def _taps(self, axis: int, index: np.ndarray, folded: bool = True) -> Taps:
        grid, on_plane = self.target.grid, self.place[axis]
        if grid.ratio[axis] == 1:
            return [(index, np.ones(len(index)))]
        if self._restricts:
            return [(2 * index + step, np.full(len(index), w)) for step, w in self.weights.restrict[on_plane]]
        folds = folded and not grid.periodic[axis]
        parent, odd = np.divmod(grid.fold(axis, index, on_plane) if folds else index, 2)
        stencils = self.weights.prolong[on_plane]
        table = np.array([[*stencil, *[(0, 0)] * (max(map(len, stencils)) - len(stencil))] for stencil in stencils])
        taps = [(parent + table[odd, tap, 0].astype(int), table[odd, tap, 1]) for tap in range(table.shape[1])]
        return [(self.source.grid.fold(axis, at, on_plane) if folds else at, w) for at, w in taps]

    def _along(self, points: Points) -> list[Taps]:
        return [self._taps(axis, index) for axis, index in enumerate(points)]

    def _plain(self, points: Points) -> Stencils:
        return _product(self._along(points))

    def _matrix(self, targets: np.ndarray, stencils: Stencils) -> Transfer:
        used = stencils.weights != 0
        starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
        window = self.source.window
        return Transfer(
            targets, starts, window.slots(pick(stencils.sources, used)), stencils.weights[used], window.plane
        )

    def _transfer(self, points: Points, stencils: Stencils) -> Transfer:
        return self._matrix(self.target.window.slots(points), stencils)

    @cached_property
    def _is_low(self) -> np.ndarray:
        """Whether each point is near enough to the ground to need weights of its own."""
        if not self.target.grid.has_coarse_ground:
            return np.zeros(len(self.points[0]), bool)
        return cut_stencils.is_near_ground(self.target, self.points)

    @cached_property
    def _near_ground(self) -> tuple[np.ndarray, Stencils]:
        """Which points the ground gives other weights, and those. A point that touches no air takes zero."""
        is_cut, points = self._is_low.copy(), pick(self.points, self._is_low)
        plain = self._plain(points)
        if not is_cut.any():
            return is_cut, plain
        weigh = cut_stencils.restricting if self._restricts else cut_stencils.prolonging
        sources, weights = weigh(self.source, self.place, plain)
        weights *= cut_stencils.is_wet(self.target, self.place, points)[:, None]
        is_cut[self._is_low] = differs = (weights[:, : plain.weights.shape[1]] != plain.weights).any(axis=1)
        return is_cut, Stencils(pick(sources, differs), weights[differs])

    @cached_property
    def _for_pressure(self) -> tuple[Points, Stencils]:
        points = pick(self.points, self._near_ground[0])
        points = pick(points, cut_stencils.is_wet(self.target, self.place, points))
        return points, cut_stencils.restricting_pressure(self.source, points)

    def mark_sources(self, needed: np.ndarray) -> None:
        """Set, in a mask of the source's window, the points that are read."""
        for z, y, x in product(*self._along(self.points)):
            needed[self.source.window.local(pick((z[0], y[0], x[0]), z[1] * y[1] * x[1] != 0))] = True
        if self._is_low.any():
            has_pressure = self._restricts and self.place == CELL
            for sources, weights in [self._near_ground[1], *([self._for_pressure[1]] if has_pressure else [])]:
                needed[self.source.window.local(pick(sources, weights != 0))] = True

    def pointwise(self, points: Points) -> Transfer:
        return self._transfer(points, self._plain(points))

    def corrections(self, rule: BetweenLevels, base_fluxes: Sequence[Mapping[str, np.ndarray]]) -> list[Transfer]:
        """What a field that follows this rule takes in place of some of the usual values.

        `base_fluxes` has the target's and the source's tables, at the half levels of their windows.
        """
        if rule == "stepwise":
            return [] if self._restricts else [self._from_nearest]
        if not self.target.grid.has_coarse_ground:
            return []
        if rule == "pressure" and self._restricts and self._near_ground[0].any():
            return [self._transfer(*self._for_pressure)]
        if rule == "flow" and self._restricts:
            points = pick(self.points, self._near_ground[0])
            sources, weights = self._plain(points)
            return [
                self._transfer(
                    points, Stencils(sources, weights * cut_stencils.is_wet(self.source, self.place, sources))
                )
            ]
        if rule in _FLUX_AXES and not self._restricts:
            return [self._matching_flux(_FLUX_AXES[rule], *(tables[f"base_{rule}"] for tables in base_fluxes))]
        return []

    def _matching_flux(self, axis: int, fine: np.ndarray, coarse: np.ndarray) -> Transfer:
        points = pick(self.points, cut_stencils.middles_of_faces(self.target, axis, self.points))
        stencils, shares, faces = cut_stencils.matching_flux(self.target, axis, points, self._plain(points))
        layers = faces[0] // 2 - self.source.window.start[0], faces[0] - self.target.window.start[0]
        constants = (shares * (coarse[2 * layers[0] + 1] - fine[2 * layers[1] + 1])).sum(axis=1)
        is_open = shares.sum(axis=1) > 0
        transfer = self._transfer(
            pick(points, is_open), Stencils(pick(stencils.sources, is_open), stencils.weights[is_open])
        )
        return replace(transfer, constants=constants[is_open])

    @cached_property
    def overrun(self) -> "Interpolation":
        """Only the points that a kernel on corners writes over, because they share a chunk with computed ones."""
        chunks = np.pad(self.target.chunks((CORNER,)), [(0, 0), (0, 0), (1, 1)])
        k, j, i = self.target.window.local(self.points)
        return replace(self, points=pick(self.points, chunks[k, j, 1 + (i - PAD) // CHUNK]))

    @cached_property
    def _from_nearest(self) -> Transfer:
        """Each target takes the whole of its weightiest source."""
        along = []
        for taps in self._along(self.points):
            indices, weights = zip(*taps, strict=True)
            along.append([(np.choose(np.argmax(weights, axis=0), indices), np.ones(len(self.points[0])))])
        return self._transfer(self.points, _product(along))

    @cached_property
    def in_runs(self) -> tuple[Runs, list[Transfer]]:
        """The runs, and the points whose operator is bent by the side of the domain or by the ground."""
        pairs = zip(self._taps(2, self.points[2]), self._taps(2, self.points[2], folded=False), strict=True)
        plain = np.all([(at == free) & (w == free_w) for (at, w), (free, free_w) in pairs], axis=0)
        is_cut, near_ground = self._near_ground
        points = pick(self.points, plain & ~is_cut)
        slots, lane = self.target.window.slots(points), points[2] % (1 if self._restricts else 2)
        follows = (np.diff(slots, prepend=-1) == 1) & (np.diff(points[2], prepend=0) == 1)
        first = run_starts(follows, lane)
        (k, j, i), lane = pick(points, first), lane[first]
        along_x = [(2 * i if self._restricts else i // 2, np.ones(len(i)))]
        rows = self._matrix(slots[first] - lane, _product([self._taps(0, k), self._taps(1, j), along_x]))
        kernel = f"{'restrict' if self._restricts else 'prolong'}_{'planes' if self.place[2] else 'centres'}"
        lanes = np.stack([lane, lane + np.diff(first, append=len(slots))], axis=1)
        rest = self.pointwise(pick(self.points, ~plain & ~is_cut))
        return Runs(kernel, rows, lanes), [rest, self._transfer(pick(self.points, is_cut), near_ground)]

"""Build the tree of cubes: halved toward the terrain and inside boxes, and never by more than 2:1."""

import itertools
from collections.abc import Sequence

import numpy as np

from runtime.mesh.grid import ABSENT, COVERED, LEAF, Grid, spread
from runtime.terrain import Site

#: Finest cells kept between the ground and a coarser cube, so that merging, and the stencils of ghost
#: values, stay clear of each other.
CLEARANCE = 6
#: The edge of a cube that the program chooses: small cubes hug the terrain, and cost nothing to store.
USUAL_CUBE = 10

#: A level, and the lowest and highest x, y and z in metres from the domain's origin.
Box = tuple[int, Sequence[Sequence[float]]]


def _root_edges(cells: int, cube: int | None) -> np.ndarray:
    count = max(1, round(cells / (cube or USUAL_CUBE)))
    return np.linspace(0, cells, count + 1).round().astype(np.int64)


def _halved(edges: np.ndarray) -> np.ndarray:
    halves = np.empty(2 * len(edges) - 1, np.int64)
    halves[::2], halves[1::2] = 2 * edges, edges[1:] + edges[:-1]
    return halves


def empty_grids(site: Site, levels: int, cube: int | None) -> list[Grid]:
    edges = tuple(_root_edges(cells, cube) for cells in site.cells[::-1])
    spacing: tuple[float, ...] = site.spacing[::-1]
    periodic = (False, not site.is_open(1), not site.is_open(0))
    grids = []
    for level in range(levels + 1):
        shape = tuple(len(along) - 1 for along in edges)
        arrays = np.zeros(shape, np.int8), np.zeros(shape, np.int16), np.zeros(shape, np.float32)
        grids.append(Grid(level, spacing, periodic, edges, *arrays))
        ratio = grids[-1].ratio
        edges = tuple(_halved(along) if r == 2 else along for along, r in zip(edges, ratio, strict=True))
        spacing = tuple(width / r for width, r in zip(spacing, ratio, strict=True))
    return grids


def on_planes(cells: np.ndarray) -> np.ndarray:
    """Ground within rounding of a grid plane lies on it, and leaves no small cell."""
    nearest = cells.round()
    return np.where(abs(cells - nearest) < 1e-7, nearest, cells)


def ground_in_cells(site: Site, finest: Grid, grid: Grid, j: np.ndarray, i: np.ndarray) -> np.ndarray:
    """Height above the floor at corners of `grid`, in its cells. Indices outside the domain are folded in."""
    stride = 2 ** (finest.level - grid.level)
    heights = site.ground(grid.reflect(2, i) * stride, grid.reflect(1, j) * stride)
    return on_planes(np.maximum((heights - site.origin[2]) / grid.spacing[0], 0))


def _ground_under_cubes(site: Site, finest: Grid, grid: Grid) -> dict[str, np.ndarray]:
    """For each column of a level's cubes: the lowest and mean ground in it, and the extremes near it."""
    _, rows, columns = grid.edges
    i = np.arange(-CLEARANCE, columns[-1] + CLEARANCE + 1)
    found: dict[str, list[np.ndarray]] = {"lowest": [], "mean": [], "near_lowest": [], "near_highest": []}

    def over_cubes(line: np.ndarray, margin: int, combine: np.ufunc) -> np.ndarray:
        widened = spread(line, 0, margin, margin + 1, combine)[CLEARANCE : -CLEARANCE - 1]
        return combine.reduceat(widened, columns[:-1])

    for start, stop in itertools.pairwise(rows):
        strip = ground_in_cells(site, finest, grid, np.arange(start - CLEARANCE, stop + CLEARANCE + 1), i)
        inner = strip[CLEARANCE:-CLEARANCE]
        found["lowest"].append(over_cubes(inner.min(axis=0), 0, np.minimum))
        found["mean"].append(over_cubes(inner.mean(axis=0), 0, np.add) / (2 * np.diff(columns)))
        found["near_lowest"].append(over_cubes(strip.min(axis=0), CLEARANCE, np.minimum))
        found["near_highest"].append(over_cubes(strip.max(axis=0), CLEARANCE, np.maximum))
    return {name: np.array(values) for name, values in found.items()}


def by_parent(values: np.ndarray, ratio: Sequence[int], combine: np.ufunc) -> np.ndarray:
    """Combine the entries of each block of `ratio` into one."""
    for axis, count in enumerate(ratio):
        if count == 2:
            along = np.moveaxis(values, axis, 0)
            values = np.moveaxis(combine(along[::2], along[1::2]), 0, axis)
    return values


def to_children(values: np.ndarray, ratio: Sequence[int]) -> np.ndarray:
    for axis, count in enumerate(ratio):
        values = values.repeat(count, axis)
    return values


def with_neighbours(chosen: np.ndarray, periodic: Sequence[bool]) -> np.ndarray:
    for axis, wraps in enumerate(periodic):
        if wraps:
            chosen = chosen | np.roll(chosen, 1, axis) | np.roll(chosen, -1, axis)
        else:
            chosen = spread(chosen, axis, 1, 1, np.logical_or)
    return chosen


def _touching(grid: Grid, box: Sequence[Sequence[float]]) -> np.ndarray:
    along = []
    for edges, width, (low, high) in zip(grid.edges, grid.spacing, box[::-1], strict=True):
        along.append((edges[1:] > low / width + 1e-6) & (edges[:-1] < high / width - 1e-6))
    if grid.two_dimensional:
        along[1][:] = True
    return along[0][:, None, None] & along[1][:, None] & along[2]


def _count_air(grid: Grid, lowest: np.ndarray, mean: np.ndarray) -> None:
    """Heights are in this grid's cells."""
    layers, rows, columns = grid.edges
    footprint = np.outer(np.diff(rows), np.diff(columns))
    for k, (bottom, top) in enumerate(itertools.pairwise(layers)):
        grid.air[k] = (top > lowest) * np.clip(top - mean, 1, top - bottom) * footprint


def _near_ground(grid: Grid, ground: dict[str, np.ndarray], depth: int) -> np.ndarray:
    layers = grid.edges[0][:, None, None]
    return (layers[:-1] < ground["near_highest"] + CLEARANCE) & (layers[1:] > ground["near_lowest"] - depth)


def build_tree(
    site: Site, levels: int, cube: int | None, boxes: Sequence[Box] = (), footprints: Sequence[np.ndarray] = ()
) -> list[Grid]:
    """A grid for each level up to `levels`, coarsest first. The last ones may be empty.

    Each level cuts the ground in its footprint, a mask of its columns of cubes. Without those, the last cuts it all.
    """
    grids = empty_grids(site, levels, cube)
    finest = grids[-1]
    ground = _ground_under_cubes(site, finest, finest)
    # The floor itself cuts no cell.
    wanted = _near_ground(finest, ground, 1) & (ground["near_highest"] > 0) & (not footprints)

    lowest, mean = ground["lowest"], ground["mean"]
    for grid in reversed(grids):
        _count_air(grid, lowest, mean)
        grid.has_coarse_ground = bool(footprints)
        if grid.level == 0:
            grid.state[grid.state == ABSENT] = LEAF
            break
        if footprints:
            # The coarser level's corners reach two of these cells into the ground.
            own = ground if grid is finest else _ground_under_cubes(site, finest, grid)
            wanted |= _near_ground(grid, own, 3) & footprints[grid.level]
        for level, box in boxes:
            if level == grid.level:
                wanted |= _touching(grid, box) & (grid.air > 0)
        split = by_parent(wanted, grid.ratio, np.logical_or)
        grid.state[to_children(split, grid.ratio) & (grid.state == ABSENT)] = LEAF
        grids[grid.level - 1].state[split] = COVERED
        # A split cube's neighbours must exist on its level, or its children would touch cubes four times their size.
        wanted = with_neighbours(split, grid.periodic)
        lowest = by_parent(lowest, grid.ratio[1:], np.minimum) / 2
        mean = by_parent(mean, grid.ratio[1:], np.add) / (4 * grid.ratio[1])
    return grids

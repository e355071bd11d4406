"""Join each small cut cell to a host that is at least half open."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runtime.mesh.cut_cells import Columns

#: Steps in z, y and x. The first five are the paper's directions: up, −x, +x, −y, +y.
DIRECTIONS = np.array([(1, 0, 0), (0, 0, -1), (0, 0, 1), (0, -1, 0), (0, 1, 0), (-1, 0, 0)])
FALLBACK = -1
_ROUNDING = 1e-9


@dataclass
class Merges:
    """One entry for each small cell. Cells are rows of k, j and i."""

    cells: np.ndarray
    hosts: np.ndarray
    volumes: np.ndarray
    host_volumes: np.ndarray
    #: The index into DIRECTIONS that the paper's rule gave, or FALLBACK where that led to no host.
    directions: np.ndarray


@dataclass
class Groups:
    """Each host followed by its small cells, with the coefficients of their shared tendency."""

    starts: np.ndarray
    members: np.ndarray
    weights: np.ndarray
    #: For each member, its share of the group's weighted mean and the share that it keeps of its own.
    shares: np.ndarray


def is_small(columns: Columns, cells: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    buried = cells[:, 0] + 0.5 < columns.centre_height(*cells.T[1:]) - _ROUNDING
    return (volumes < 0.5 - _ROUNDING) | buried


def _paper_direction(columns: Columns, cells: np.ndarray) -> np.ndarray:
    """Up where the ground is gentle, else downhill along the steeper axis."""
    along_y, along_x = columns.slopes(*cells.T[1:])
    gentle = np.maximum(abs(along_x), abs(along_y)) <= 1 + _ROUNDING
    by_x = abs(along_x) >= abs(along_y) - _ROUNDING
    return np.where(gentle, 0, np.where(by_x, 1 + (along_x < 0), 3 + (along_y < 0)))


def _neighbours(
    columns: Columns, cells: np.ndarray, step: np.ndarray, periodic: tuple[bool, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The cells one step on, and the open area of the face that leads there."""
    axis = int(np.flatnonzero(step)[0])
    count = (columns.layers, *columns.first_wet.shape)[axis]
    faces = (cells + np.maximum(step, 0)).T
    areas = columns.floor_area(*faces) if axis == 0 else columns.side(axis, *faces)[0]
    moved = cells + step
    if not periodic[axis]:
        areas = areas * ((moved[:, axis] >= 0) & (moved[:, axis] < count))
    moved[:, axis] %= count
    return moved, areas


def find_merges(
    columns: Columns, periodic: tuple[bool, ...], is_own: Callable[[np.ndarray], np.ndarray | bool] = lambda _: True
) -> Merges:
    """Among the cells that `is_own` accepts: no merged cell spans two levels."""
    cells = np.stack(columns.cut_cells(), axis=1)
    volumes = columns.volume(*cells.T)
    small = is_small(columns, cells, volumes) & is_own(cells)
    cells, volumes = cells[small], volumes[small]
    rows = np.arange(len(cells))

    found = [_neighbours(columns, cells, step, periodic) for step in DIRECTIONS]
    moved, areas = np.array([pair[0] for pair in found]), np.array([area * is_own(to) for to, area in found])
    keys = _keys(columns, cells)  # Ascending, as cut_cells() gives them.
    entry = np.minimum(np.searchsorted(keys, _keys(columns, moved)), len(cells) - 1)
    leads_to_small = keys[entry] == _keys(columns, moved)

    direction = _paper_direction(columns, cells)
    by_rule = (areas[direction, rows] > 0) & ~leads_to_small[direction, rows]
    hosts, settled = moved[direction, rows], by_rule.copy()
    # The rest take the nearest host through air: a neighbour, then a neighbour's host, and so on. The way
    # up is always open, so this ends. Rounding the areas lets mirror images break ties alike.
    reachable = ~leads_to_small
    while not settled.all():
        widths = np.where(reachable & (areas > 0), areas.round(9) + 1, 0)
        best = widths.argmax(axis=0)
        chosen = ~settled & (widths[best, rows] > 0)
        second_hand = leads_to_small[best, rows][:, None]
        hosts[chosen] = np.where(second_hand, hosts[entry[best, rows]], moved[best, rows])[chosen]
        settled |= chosen
        now_reachable = leads_to_small & settled[entry]
        if not chosen.any() and np.array_equal(now_reachable, reachable):
            raise ValueError("the ground comes within a cell of the lid")
        reachable = now_reachable
    return Merges(cells, hosts, volumes, columns.volume(*hosts.T), np.where(by_rule, direction, FALLBACK))


def _keys(columns: Columns, cells: np.ndarray) -> np.ndarray:
    k, j, i = np.moveaxis(cells.astype(np.int64), -1, 0)
    return (j * columns.first_wet.shape[1] + i) * (columns.layers + 1) + k


def group(merges: Merges, stiffness: float | None) -> Groups:
    """Solve each group's equations once, for any tendencies.

    A small cell's change differs from its host's only as far as a cell of volume `stiffness` more would let
    it. Without a stiffness they change alike, as in the paper. Either way the group keeps its content.
    """
    hosts, first, number = np.unique(merges.hosts, axis=0, return_index=True, return_inverse=True)
    volumes = merges.volumes
    kept = volumes / (volumes + stiffness) if stiffness is not None else np.zeros_like(volumes)
    number = np.concatenate([np.arange(len(hosts)), number.ravel()])
    kept = np.concatenate([np.zeros(len(hosts)), kept])
    weights = np.concatenate([merges.host_volumes[first], volumes]) * (1 - kept)
    weights /= np.bincount(number, weights)[number]
    order = np.argsort(number, kind="stable")
    return Groups(
        starts=np.searchsorted(number[order], np.arange(len(hosts) + 1)),
        members=np.concatenate([hosts, merges.cells])[order],
        weights=weights[order],
        shares=np.stack([1 - kept, kept], axis=1)[order],
    )

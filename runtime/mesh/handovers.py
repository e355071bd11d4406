"""Plan what a sweep along z hands from one level, or one rank, to the next."""

from dataclasses import dataclass

import numpy as np

from runtime.communicator import Communicator
from runtime.mesh.grid import ABSENT, COVERED
from runtime.mesh.interpolation import Transfer
from runtime.mesh.patch import Patch


@dataclass
class Handover:
    """At one height. Values go from the levels into one array, between the ranks, and from it into ghost cells."""

    size: int
    #: For each level.
    packing: dict[int, Transfer]
    unpacking: dict[int, Transfer]
    #: For each other rank, a range of the array.
    sends: dict[int, range]
    receives: dict[int, range]


def _wanted(patches: list[Patch], upward: bool) -> np.ndarray:
    """A row for each value that a ghost takes: the height, its level and slot; the source's rank, level, k, j and i."""
    rows = [np.empty((0, 8), int)]
    for level, patch in enumerate(patches):
        grid, own = patch.grid, patch.computed((0, 0, 0))
        j, i = patch.window.indices[1:]
        for edge in grid.edges[0][1:-1].tolist():
            inner, outer = (edge, edge - 1) if upward else (edge - 1, edge)
            if not 0 <= inner - patch.window.start[0] < len(own):
                continue
            y, x = (
                index[chosen]
                for index, chosen in zip((j, i), np.nonzero(own[inner - patch.window.start[0]]), strict=True)
            )
            cubes = grid.cube_of(0, np.array(outer)), grid.cube_of(1, y), grid.cube_of(2, x)
            state, slots = grid.state[cubes], patch.window.slots((outer, y, x))
            across, elsewhere = grid.ratio[1], grid.active[cubes] & (grid.owner[cubes] != patch.rank)
            sources = [(elsewhere, level, outer, y, x), (state == ABSENT, level - 1, outer // 2, y // across, x // 2)]
            sources += [
                (state == COVERED, level + 1, 2 * outer + upward, across * y + a, 2 * x + b)
                for a in range(across)
                for b in (0, 1)
            ]
            for chosen, other, k, rows_y, rows_x in (source for source in sources if source[0].any()):
                there, point = patches[other].grid, (np.array(k), rows_y[chosen], rows_x[chosen])
                owner = there.owner[tuple(there.cube_of(axis, index) for axis, index in enumerate(point))]
                height = edge << (len(patches) - 1 - level)
                rows.append(np.column_stack(np.broadcast_arrays(height, level, slots[chosen], owner, other, *point)))
    return np.concatenate(rows)


def _means(targets: np.ndarray, sources: np.ndarray) -> Transfer:
    """Each target takes the mean of its sources, in the order given."""
    order = np.argsort(targets, kind="stable")
    unique, counts = np.unique(targets, return_counts=True)
    return Transfer(unique, np.append(0, np.cumsum(counts)), sources[order], np.repeat(1 / counts, counts))


def _handover(patches: list[Patch], wanted: np.ndarray, asked: list[np.ndarray]) -> Handover:
    own, places, end = patches[0].rank, np.empty(len(wanted), int), 0
    receives, sends = {}, {}
    for rank in range(len(asked)):
        chosen = wanted[:, 3] == rank
        receives[rank] = range(end, end := end + int(chosen.sum()))
        places[chosen] = receives[rank]
    for rank, rows in enumerate(asked):
        sends[rank] = receives[own] if rank == own else range(end, end := end + len(rows))
    given, positions = np.concatenate(asked), np.concatenate([np.array(span, int) for span in sends.values()])
    packing, unpacking = {}, {}
    for level, patch in enumerate(patches):
        if (chosen := given[:, 4] == level).any():
            packing[level] = _means(positions[chosen], patch.window.slots(tuple(given[chosen, 5:].T)))
        if (chosen := wanted[:, 1] == level).any():
            unpacking[level] = _means(wanted[chosen, 2], places[chosen])
    others = ({rank: span for rank, span in spans.items() if span and rank != own} for spans in (sends, receives))
    return Handover(end, packing, unpacking, *others)


def plan_handovers(comm: Communicator, patches: list[Patch], upward: bool) -> dict[int, Handover]:
    """By height, in cells of the last level. Every rank must call it at the same time."""
    wanted = _wanted(patches, upward)
    asked = comm.alltoall([wanted[wanted[:, 3] == rank] for rank in range(comm.size)])
    return {
        height: _handover(patches, wanted[wanted[:, 0] == height], [rows[rows[:, 0] == height] for rows in asked])
        for height in np.unique(np.concatenate([wanted, *asked])[:, 0]).tolist()
    }

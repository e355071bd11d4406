"""The model's state between the device and a checkpoint, a slab at a time, for any number of ranks."""

from collections.abc import Iterator

import numpy as np

from runtime.errors import InputError
from runtime.output.checkpoint import Checkpoint
from runtime.output.fields import level_boxes
from runtime.output.layout import LevelBox, Piece
from runtime.schedule.level import Level, place_of
from runtime.stepping.solver import Solver
from runtime.text import printable

_SLAB_POINTS = 1 << 19


def _slabs(box: LevelBox) -> Iterator[range]:
    """Layers of the level, the same on every rank, up to its top corners."""
    layers = range(box.start[0], box.start[0] + box.shape[0] + 1)
    thickness = max(1, _SLAB_POINTS // (box.shape[1] * box.shape[2]))
    return (layers[first : first + thickness] for first in range(0, len(layers), thickness))


def _own_block(level: Level, computed: np.ndarray, slab: range) -> tuple[slice, ...] | None:
    """The box, in the window, round this rank's points of a slab."""
    low, high = (max(k - level.patch.window.start[0], 0) for k in (slab.start, slab.stop))
    inside = computed[low:high]
    if not inside.any():
        return None
    along = [np.flatnonzero(inside.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    along[0] += low
    return tuple(slice(int(index[0]), int(index[-1]) + 1) for index in along)


def _start(level: Level, block: tuple[slice, ...]) -> tuple[int, ...]:
    return tuple(first + part.start for first, part in zip(level.patch.window.start, block, strict=True))


def saved_pieces(solver: Solver, field: str) -> Iterator[Piece]:
    """The points that are computed, on the first rank. Ghosts follow from them."""
    if solver.is_on_ground(field):
        if solver.comm.rank == 0:
            yield Piece(
                solver.ground.grid.level, solver.manifest.label(field), (0, 0, 0), solver.ground.read(field)[None]
            )
        return
    for level, box in zip(solver.levels, level_boxes(solver.tree), strict=True):
        computed = level.patch.computed(place_of(solver.manifest, field))
        for slab in _slabs(box):
            piece = None
            if block := _own_block(level, computed, slab):
                values = level.read(field, range(block[0].start, block[0].stop))[:, block[1], block[2]]
                values = np.where(computed[block], values, np.nan)
                piece = Piece(box.level, solver.manifest.label(field), _start(level, block), values)
            yield from filter(None, solver.comm.gather(piece))


def load_field(solver: Solver, field: str, checkpoint: Checkpoint) -> None:
    """Only the first rank reads the file."""
    if solver.is_on_ground(field):
        grid, name = solver.ground.grid, solver.manifest.label(field)
        plane = solver.comm.on_root(lambda: checkpoint.read(grid.level, name, (0, 0, 0), (1, *grid.shape[1:]))[0])
        return solver.queue(solver.ground.write(field, plane))
    for level, box in zip(solver.levels, level_boxes(solver.tree), strict=True):
        computed = level.patch.computed(place_of(solver.manifest, field))
        for slab in _slabs(box):
            block = _own_block(level, computed, slab)
            wanted = solver.comm.gather((_start(level, block), computed[block].shape) if block else None)
            parts = []
            if wanted:
                corner = (slab.start, *box.start[1:])
                shape = (len(slab), box.shape[1] + 1, box.shape[2] + 1)
                whole = checkpoint.read(box.level, solver.manifest.label(field), corner, shape)
                parts = [asked and _cut(whole, np.subtract(asked[0], corner), asked[1]) for asked in wanted]
            values = solver.comm.scatter(parts)
            if block and values is not None:
                if np.isnan(values[computed[block]]).any():
                    raise InputError(
                        f"--restart: the checkpoint {printable(checkpoint.path, 1000)} lacks some of {field}. "
                        "Start again without --restart."
                    )
                layers = np.zeros((len(values), *computed.shape[1:]), values.dtype)
                np.copyto(layers[:, block[1], block[2]], values, where=computed[block])
                level.write(field, layers, block[0].start)
        solver.exchange.written([field], box.level)


def _cut(values: np.ndarray, start: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return values[tuple(map(slice, start, start + shape))]

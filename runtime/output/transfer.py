"""Moving values into a dataset, from pieces or from another dataset, with little memory."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from runtime.output.layout import Layout, Piece
from runtime.output.schema import level_group
from runtime.text import FILE_NAMES

TIME_AXES = ("time", "mast_time")
COPY_POINTS = 2**20


@contextmanager
def open_dataset(path: Path, mode: Any) -> Iterator[netCDF4.Dataset]:
    """Open for raw values, without the chunk caches that would hold megabytes for every variable."""
    cache = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(0, 1)
    try:
        with netCDF4.Dataset(path, mode, encoding=FILE_NAMES) as dataset:
            dataset.set_auto_maskandscale(False)
            yield dataset
    finally:
        netCDF4.set_chunk_cache(*cache)


def variables_of(dataset: netCDF4.Dataset) -> dict[str, netCDF4.Variable]:
    """The variables of all levels, by their paths."""
    found = dict(dataset.variables)
    for name, group in dataset.groups.items():
        found |= {f"{name}/{key}": variable for key, variable in group.variables.items()}
    return found


def is_data(variable: netCDF4.Variable) -> bool:
    """Whether the run gives its values; those of the others follow from the layout."""
    return "_FillValue" in variable.ncattrs() or variable.name in TIME_AXES


def time_lengths(dataset: netCDF4.Dataset) -> dict[str, int]:
    return {axis: len(dataset.dimensions[axis]) for axis in TIME_AXES if axis in dataset.dimensions}


def store_pieces(dataset: netCDF4.Dataset, layout: Layout, pieces: Iterable[Piece], record: int | None = None) -> None:
    """Write pieces into a new record, or the static fields. What lies outside a level's box is cut off."""
    starts = {box.level: box.start for box in layout.levels}
    prefix = () if record is None else (record,)
    for piece in pieces:
        variable = level_group(dataset, piece.level).variables[piece.name]
        variable.set_auto_maskandscale(False)
        k, j, i = starts[piece.level]
        origin = (0 if "height" in variable.dimensions else k, j, i)[-piece.values.ndim :]
        offset = np.subtract(piece.start, origin)
        low = np.maximum(offset, 0)
        high = np.minimum(offset + piece.values.shape, variable.shape[len(prefix) :])
        if np.any(high <= low):
            continue
        values = piece.values[tuple(map(slice, low - offset, high - offset))]
        region = (*prefix, *map(slice, low, high))
        missing = np.isnan(values)
        if not missing.any():
            variable[region] = values
        elif not missing.all():
            variable[region] = np.where(missing, variable[region], values)


def begin_record(dataset: netCDF4.Dataset, record: int, time: float) -> None:
    """Lengthen every variable: readers that use HDF5 directly fail on one that is shorter than the time."""
    for variable in variables_of(dataset).values():
        if variable.dimensions[:1] == ("time",):
            value = time if variable.name == "time" else variable.getncattr("_FillValue")
            variable[(record,) + (0,) * (variable.ndim - 1)] = value


def copy_static(source: netCDF4.Dataset, target: netCDF4.Dataset) -> None:
    for path, variable in variables_of(source).items():
        if is_data(variable) and not set(variable.dimensions) & set(TIME_AXES):
            _copy(variable, target[path], [range(size) for size in variable.shape])


def copy_records(source: netCDF4.Dataset, target: netCDF4.Dataset, lengths: Mapping[str, int]) -> None:
    """Bring each time axis of the target up to the given length."""
    wanted = {axis: range(length, lengths[axis]) for axis, length in time_lengths(target).items()}
    for path, variable in variables_of(source).items():
        if any(wanted.get(axis) for axis in variable.dimensions):
            sizes = zip(variable.dimensions, variable.shape, strict=True)
            _copy(variable, target[path], [wanted.get(axis, range(size)) for axis, size in sizes])
    # As in `begin_record`, for the variables that the source lacks.
    for path in variables_of(target).keys() - variables_of(source).keys():
        variable = target[path]
        if any(wanted.get(axis) for axis in variable.dimensions):
            variable[tuple(lengths.get(axis, 1) - 1 for axis in variable.dimensions)] = variable.getncattr("_FillValue")


def _copy(source: netCDF4.Variable, target: netCDF4.Variable, ranges: list[range]) -> None:
    target.set_auto_maskandscale(False)
    block: list[int] = []
    chunks: Any = source.chunking()
    for span, chunk in zip(ranges[::-1], chunks[::-1], strict=True):
        room = COPY_POINTS // math.prod(block)
        block.insert(0, min(len(span), max(1, room // chunk) * chunk))
    for corner in itertools.product(*(span[::step] for span, step in zip(ranges, block, strict=True))):
        region = tuple(
            slice(low, min(low + step, span.stop)) for low, step, span in zip(corner, block, ranges, strict=True)
        )
        target[region] = source[region]

"""The output file, which is whole at every moment."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

import netCDF4
import numpy as np

from runtime.errors import InputError
from runtime.output import paths, schema, transfer
from runtime.output.layout import LATER_NAMES, WIND, Layout, MastSample, Piece
from runtime.output.transfer import open_dataset
from runtime.output.twins import Twins


class OutputFile:
    """Made by `create` or `resume`. No other run can write the path until `close`."""

    def __init__(self, path: paths.StrPath, layout: Layout) -> None:
        self.path = paths.resolve(path)
        self.last_time: float | None = None  # of the last record
        self.earlier_file: Path | None = None  # the new name of what was at the path, if it was kept
        self._layout = layout
        self._spare = paths.hidden(self.path, "spare")
        self._twins = Twins(self.path)
        self._claim = paths.Claim(self.path)

    @classmethod
    def create(cls, path: paths.StrPath, layout: Layout, static_pieces: Iterable[Piece]) -> Self:
        """Start a file with no records. An earlier one is renamed, with its checkpoints."""
        self = cls(path, layout)
        with self._starting():
            with open_dataset(self._spare, "w") as dataset:
                schema.define(dataset, layout)
                transfer.store_pieces(dataset, layout, static_pieces)
            self.earlier_file = paths.set_aside(self.path)
            paths.replace_durably(self._spare, self.path)
        return self

    @classmethod
    def resume(cls, path: paths.StrPath, time: float, layout: Layout) -> Self:
        """Continue a file after `time`, with the layout's global attributes.

        If it has later records, it is also kept as it was under another name: the new run may stop short
        of them, or differ.
        """
        self = cls(path, layout)
        with self._starting():
            # netCDF cannot shorten a dimension, so the part to keep is copied.
            with self._open_earlier() as earlier, open_dataset(self._spare, "w") as dataset:
                schema.define(dataset, layout)
                self._check_same_layout(earlier, dataset)
                lengths = transfer.time_lengths(earlier)
                kept = {axis: int(np.sum(earlier[axis][:] <= time)) for axis in lengths}
                transfer.copy_static(earlier, dataset)
                transfer.copy_records(earlier, dataset, kept)
                self.last_time = float(earlier["time"][kept["time"] - 1]) if kept["time"] else None
            if kept["time"] < lengths["time"]:
                self.earlier_file = paths.unused_name(self.path)
                try:
                    os.link(self.path, self.earlier_file)
                except OSError:
                    shutil.copyfile(self.path, self.earlier_file)
            paths.replace_durably(self._spare, self.path)
        return self

    def write_record(
        self,
        time: float,
        pieces: Iterable[Piece],
        scalars: Mapping[str, float],
        mast_samples: Sequence[MastSample] = (),
        attributes: Mapping[str, str | int] | None = None,
    ) -> None:
        """Add a record, and the mast samples taken since the last were written: all of it, or nothing."""
        if self.last_time is not None and time <= self.last_time:
            raise ValueError(f"a record at {time} s cannot follow that at {self.last_time} s")
        with self._twins.appending() as dataset:
            record = len(dataset.dimensions["time"])
            transfer.begin_record(dataset, record, time)
            transfer.store_pieces(dataset, self._layout, pieces, record)
            for name, value in scalars.items():
                dataset[name][record] = value
            schema.set_attributes(dataset, attributes or {})
            self._store_samples(dataset, mast_samples)
        self.last_time = time

    def write_mast_samples(self, mast_samples: Sequence[MastSample]) -> None:
        """Add samples between records, as is needed before a checkpoint."""
        if mast_samples and self._layout.masts:
            with self._twins.appending() as dataset:
                self._store_samples(dataset, mast_samples)

    def close(self) -> None:
        try:
            self._twins.finish()
        finally:
            self._claim.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _starting(self) -> Iterator[None]:
        with ExitStack() as on_failure, paths.writing(self.path, self._spare):
            on_failure.callback(self._claim.release)
            self._twins.recover()
            yield
            on_failure.pop_all()

    def _store_samples(self, dataset: netCDF4.Dataset, samples: Sequence[MastSample]) -> None:
        if not self._layout.masts:
            return
        times = dataset["mast_time"]
        count = len(times)
        last = times[count - 1] if count else -np.inf
        if samples := [sample for sample in samples if sample.time > last]:
            new = slice(count, count + len(samples))
            times[new] = [sample.time for sample in samples]
            wind = np.ma.masked_invalid([sample.wind for sample in samples])
            names = [*(f"{c}_mast" for c in WIND), *(variable.name for variable in self._layout.mast_variables)]
            for name, values in zip(names, wind.T, strict=True):
                variable = dataset[name]
                variable[:, new] = values.filled(variable.getncattr("_FillValue"))

    @contextmanager
    def _open_earlier(self) -> Iterator[netCDF4.Dataset]:
        with ExitStack() as stack:
            try:
                earlier = stack.enter_context(open_dataset(self.path, "r"))
            except OSError as error:
                raise InputError(
                    f"Cannot continue {self.path}: {error.strerror}. "
                    "Put the run's output file back, or start again without --restart."
                ) from None
            yield earlier

    def _check_same_layout(self, earlier: netCDF4.Dataset, dataset: netCDF4.Dataset) -> None:
        old, new = transfer.variables_of(earlier), transfer.variables_of(dataset)
        new = {path: v for path, v in new.items() if path in old or v.name not in LATER_NAMES}
        different = (old.keys() ^ new.keys()) | {
            name
            for name in old.keys() & new.keys()
            if (old[name].dimensions, old[name].dtype) != (new[name].dimensions, new[name].dtype)
            or not (transfer.is_data(new[name]) or name.endswith("crs") or _equal(old[name], new[name]))
        }
        if different:
            raise InputError(
                f"Cannot continue {self.path}: it differs from this case's output in "
                f"{', '.join(sorted(different, key=lambda name: ('/' in name, name))[:6])}. Restore the "
                "case's mesh, fields and [output] table, or start again without --restart."
            )


def _equal(first: netCDF4.Variable, second: netCDF4.Variable) -> bool:
    return np.array_equal(first[:], second[:])

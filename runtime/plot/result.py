"""An output file, read for plotting."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from runtime.errors import InputError
from runtime.output.schema import FORMAT_VERSION
from runtime.text import FILE_NAMES

REQUIRED = ("time", "x", "y", "z", "xn", "yn", "zn", "terrain")


def read(variable: netCDF4.Variable, index: Any = ...) -> np.ndarray:
    """Values as float64, with NaN where there are none."""
    return np.ma.masked_invalid(variable[index].astype(float)).filled(np.nan)


class Result:
    def __init__(self, path: Path, dataset: netCDF4.Dataset) -> None:
        self.path = path
        self.root = dataset
        self.levels = [dataset]  # coarsest first
        while (name := f"level_{len(self.levels)}") in dataset.groups:
            self.levels.append(dataset.groups[name])
        if missing := [name for level in self.levels for name in REQUIRED if name not in level.variables]:
            raise InputError(f"{path} has no variable {missing[0]!r}. Give a file that runtime.run wrote.")
        if (version := getattr(dataset, "format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}; this program reads {FORMAT_VERSION}.")
        self.times = read(dataset["time"])
        if len(self.times) == 0:
            raise InputError(f"{path} has no record yet. Plot it once the run has written one.")
        self.x, self.y, self.z = (read(dataset[name]) for name in ("xn", "yn", "zn"))
        #: The ends of the area that the case asked for, or else of the whole domain: x, and y.
        self.area = self._area()
        self.is_2d = min(len(self.x), len(self.y)) == 2
        self.terrain = np.nan_to_num(read(dataset["terrain"]), nan=self.z[0])
        self.fields = [
            name
            for name, variable in dataset.variables.items()
            if variable.dimensions[:2] in (("time", "z"), ("time", "zn"))
        ]
        self.ground_fields = [name for name, each in dataset.variables.items() if each.dimensions == ("time", "y", "x")]

    def _area(self) -> tuple[np.ndarray, np.ndarray]:
        """Out to the next corners of the finest level."""
        west, south, east, north = getattr(self.root, "area", (-np.inf, -np.inf, np.inf, np.inf))

        def ends(name: str, whole: np.ndarray, low: float, high: float) -> np.ndarray:
            width = np.diff(read(self.levels[-1][name], slice(2)))[0]
            steps = np.array([np.floor((low - whole[0]) / width + 1e-6), np.ceil((high - whole[0]) / width - 1e-6)])
            return np.clip(whole[0] + width * steps, whole[0], whole[-1])

        return ends("xn", self.x, west, east), ends("yn", self.y, south, north)

    def field(self, name: str | None) -> str:
        """The named field; by default w, or else the file's first."""
        if name is None and self.fields:
            return "w" if "w" in self.fields else self.fields[0]
        if name not in self.fields:
            names = ", ".join(map(repr, self.fields + self.ground_fields)) or "none"
            raise InputError(f"--variable: {self.path} has no field {name!r}. It has {names}.")
        return name

    def record(self, time: float | None) -> int:
        """The record nearest to a time; by default the last."""
        if time is None:
            return len(self.times) - 1
        first, last = self.times[[0, -1]]
        if not first - 0.5 <= time <= last + 0.5:  # messages round times
            raise InputError(f"--time: {time:g} s is outside {self.path}. Choose {first:g} to {last:g} s.")
        return int(np.argmin(np.abs(self.times - time)))

    def height_index(self, height: float) -> int:
        heights = read(self.root["height"]) if "u_agl" in self.root.variables else np.empty(0)
        matches = np.flatnonzero(np.isclose(heights, height))
        if len(matches) == 0:
            listed = ", ".join(f"{each:g} m" for each in heights) or "none"
            raise InputError(
                f"--wind: {self.path} has no wind at {height:g} m above ground (its heights: {listed}). "
                "Add that height to output.heights and run the case again."
            )
        return int(matches[0])

    def cube_extents(self) -> np.ndarray:
        """West, south, bottom, east, north and top of every cube; none if the mesh has one level."""
        levels = self.levels if len(self.levels) > 1 else []
        extents = [read(level["cube_extent"]) for level in levels if "cube_extent" in level.variables]
        return np.concatenate([np.empty((0, 6)), *extents])

    def physical_top(self) -> float:
        """The height where the sponge begins."""
        try:
            sponge = tomllib.loads(getattr(self.root, "case", ""))["sponge"]
            bottom = float(sponge["bottom"]) if sponge["enabled"] else np.inf
        except (KeyError, TypeError, ValueError):
            bottom = np.inf
        return min(bottom, self.z[-1]) if bottom > self.terrain.max() else self.z[-1]

    def label(self, name: str) -> str:
        units = getattr(self.root[name], "units", "1")
        return name if units == "1" else f"{name} ({units.replace('m s-1', 'm/s')})"


@contextmanager
def open_result(path: Path) -> Iterator[Result]:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give the netCDF file that runtime.run wrote.")
    try:
        # An absolute path, because netCDF takes some relative ones for web addresses.
        with netCDF4.Dataset(path.resolve(), encoding=FILE_NAMES) as dataset:
            yield Result(path, dataset)
    except (OSError, RuntimeError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Give a file that runtime.run wrote.") from None

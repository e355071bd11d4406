"""What every terrain file comes down to: samples on a regular grid, read a window at a time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from runtime.terrain.site import Floats

FOOT = 0.3048
METRES_IN = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres", "masl", "m asl", "meters msl", "gpm"], 1.0),
    **dict.fromkeys(["ft", "foot", "feet", "international foot", "international feet"], FOOT),
    **dict.fromkeys(["us survey foot", "us survey feet", "foot us", "ftus", "us-ft", "us ft", "usft"], 1200 / 3937),
    **dict.fromkeys(["km", "kilometer", "kilometers", "kilometre", "kilometres"], 1000.0),
    **dict.fromkeys(["dm", "decimeter", "decimeters", "decimetre", "decimetres"], 0.1),
    **dict.fromkeys(["cm", "centimeter", "centimeters", "centimetre", "centimetres"], 0.01),
}
GRAVITY = 9.80665  # the standard value, which defines geopotential height
HIGHEST_LAND, LOWEST_LAND, DEEPEST_SEA = 9000.0, -450.0, -11500.0  # m, with a little to spare
MOST_HELD = 64_000_000  # samples in memory at once


class Unusable(Exception):
    """A fault of a map, and the key that settles it, if not the one that names the map. It becomes an InputError."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Request:
    """The map that a case names under `key`, and what the case says about reading it."""

    files: tuple[Path, ...]
    key: str = "terrain.file"
    variable: str | None = None
    crs: str | None = None
    units: str | None = None
    nodata: float | None = None
    columns: tuple[str, ...] | None = None
    quantity: Literal["heights", "roughness lengths"] = "heights"


def metres_in(unit: str) -> float | None:
    return METRES_IN.get(unit.strip().lower().replace("_", " "))


@dataclass
class Raster:
    shape: tuple[int, int]
    """Rows and columns, in the order stored."""
    first: tuple[float, float]
    """Map coordinates of the centre of sample (0, 0)."""
    steps: Floats
    """The 2 × 2 matrix that takes (columns, rows) to a displacement on the map."""
    read: Callable[[slice, slice], Floats]
    """Stored values in those rows and columns, in a new array; NaN where the file declares none."""
    points: bool = True
    """Whether the data end at the outermost samples, or half a pixel beyond."""
    crs: str | None = None
    unit: str | None = None
    """Of the heights, once `scale` and `offset` are applied."""
    scale: float = 1.0
    offset: float = 0.0
    notes: list[str] = field(default_factory=list)
    eight_bit: bool = False

    def __post_init__(self) -> None:
        if min(self.shape) < 2:
            raise Unusable(f"it has {self.shape[0]} × {self.shape[1]} samples; at least 2 × 2 are needed.")
        numbers = np.abs([*self.first, *self.steps.flat])
        if not (numbers < 1e9).all() or not np.linalg.svd(self.steps, compute_uv=False).min() > 1e-9:
            raise Unusable("its position or cell size is impossible. Export it again.")

    def state_unit(self, unit: str | None) -> None:
        """Geopotential becomes height."""
        self.unit = unit
        if re.sub(r"[ *^()]", "", unit or "") in ("m2s-2", "m2/s2"):
            self.unit, self.scale, self.offset = "m", self.scale / GRAVITY, self.offset / GRAVITY

    def values(self, rows: slice, columns: slice, nodata: float | None, metres: float) -> Floats:
        """In metres, of which the file's unit holds `metres`, with NaN for every kind of void."""
        values = self.read(rows, columns)
        if self.scale != 1:
            void = ~(np.abs(values) < 1e12)
        elif metres < FOOT:  # in so small a unit, true heights pass the usual marks
            void = is_usual_mark(values * metres) | np.isin(values, (-9999, -32768, -32767, -99999, 65535))
        else:
            void = is_usual_mark(values)
        if nodata is not None:
            void |= np.isclose(values, nodata, rtol=1e-7, atol=0)  # the file may hold it in single precision
        values[void] = np.nan
        return (values * self.scale + self.offset) * metres

    def to_map(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        (a, b), (c, d) = self.steps
        return self.first[0] + a * column + b * row, self.first[1] + c * column + d * row

    def to_index(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Column and row, whole at the centres of samples."""
        (a, b), (c, d) = np.linalg.inv(self.steps)
        x, y = x - self.first[0], y - self.first[1]
        return a * x + b * y, c * x + d * y

    @property
    def middle(self) -> tuple[float, float]:
        x, y = self.to_map(np.array((self.shape[1] - 1) / 2), np.array((self.shape[0] - 1) / 2))
        return float(x), float(y)


def reader_of(values: np.ndarray) -> Callable[[slice, slice], Floats]:
    return lambda rows, columns: values[rows, columns].astype(np.float64)


def is_usual_mark(values: Floats) -> NDArray[np.bool_]:
    """The values that stand for missing data so widely that files often leave them undeclared."""
    return ~(np.abs(values) < 32000) | (values == -9999) | (values == -999) | (values == -9999.9)

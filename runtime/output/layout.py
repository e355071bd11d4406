"""What an output file holds, and the pieces in which data reach it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from runtime.errors import InputError

WIND = ("u", "v", "w")
OWN_NAMES = frozenset(
    {"time", "x", "y", "z", "xn", "yn", "zn", "height", "crs", "volume_fraction", "terrain"}
    | {"cube", "cube_side", "cube_extent"}
    | {"mast", "mast_time", "mast_name", "mast_name_length", "mast_x", "mast_y", "mast_height"}
    | {f"{component}_{kind}" for component in WIND for kind in ("agl", "mast")}
)
#: A file from before these were written can be continued. They have no values in its earlier records.
LATER_NAMES = frozenset({"tke_agl", "tke_mast", "friction_velocity", "heat_flux", "inverse_obukhov_length"})
AIR_TOTALS = (
    ("mass", "kg", "mass of all the air"),
    ("drag_x", "N", "pressure force of the air on the terrain along x"),
    ("drag_y", "N", "pressure force of the air on the terrain along y"),
)


def described_total(name: str, units: str, long_name: str) -> tuple[str, str, str]:
    """Where the spec gives no units, those of the air's total of that name."""
    known = [total for total in AIR_TOTALS if total[0] == name and not units]
    return known[0] if known else (name, units, long_name or name)


@dataclass(frozen=True)
class Variable:
    """A field that every record holds, or every sample of the masts."""

    name: str
    place: Literal["cell", "corner", "above ground", "ground", "mast"]
    units: str
    long_name: str
    standard_name: str | None = None
    dtype: DTypeLike = np.float32
    attributes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class LevelBox:
    """The bounding box of one level, counted in that level's cells from the domain's origin."""

    level: int
    start: tuple[int, int, int]  # k, j, i
    shape: tuple[int, int, int]  # nz, ny, nx
    spacing: tuple[float, float, float]  # dx, dy, dz
    cubes: np.ndarray  # a row k0, j0, i0, k1, j1, i1 for each leaf cube


class Piece(NamedTuple):
    """A block of one field. NaN gives no value, so pieces may overlap.

    `start` counts that level's points from the domain's origin: (k, j, i), or (j, i) for the terrain, or
    (index of the height, j, i) for wind above ground.
    """

    level: int
    name: str
    start: tuple[int, ...]
    values: np.ndarray


class Mast(NamedTuple):
    """One station: a mast with three heights is three of these."""

    name: str
    x: float
    y: float
    height: float


class MastSample(NamedTuple):
    time: float
    wind: np.ndarray  # a row for each station: u, v, w and the layout's `mast_variables`


@dataclass(frozen=True)
class Layout:
    """All that is known about a file before its first value."""

    origin: tuple[float, float, float]  # x, y, z of the domain's lowest corner
    levels: Sequence[LevelBox]
    variables: Sequence[Variable]
    crs_wkt: str | None = None
    heights: Sequence[float] = ()  # above ground, ascending
    masts: Sequence[Mast] = ()
    attributes: Mapping[str, str | float] = field(default_factory=dict)  # case, cubes, device, spec_hash
    totals: Sequence[tuple[str, str, str]] = AIR_TOTALS  # name, units and long name of each number in a record
    start: datetime | None = None  # the date of time 0, in UTC
    mast_variables: Sequence[Variable] = ()  # beside the wind
    area: tuple[float, float] | None = None  # the size that was asked for, in the middle of the domain

    def __post_init__(self) -> None:
        if np.any(np.diff(self.heights) <= 0):
            raise InputError(f"output.heights: {list(self.heights)} must ascend, with none repeated.")
        taken = set(OWN_NAMES)
        for name in [*(total[0] for total in self.totals), *(variable.name for variable in self.variables)]:
            if name in taken or re.fullmatch(r"level_\d+", name):
                problem = "has a name that the output file already uses"
            elif not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,200}", name):
                problem = "needs a name of letters, digits and underscores that starts with a letter"
            else:
                taken.add(name)
                continue
            raise InputError(f"physics.equations: the field {name!r} {problem}. Rename it in the spec.")

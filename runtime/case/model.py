"""Every table and key of a case, with its default and its range. None means that a key was left out."""

import math
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import tomli_w
from pydantic import BaseModel, ConfigDict, Field
from pydantic import BeforeValidator as Checked

from runtime.case.data import GivenData
from runtime.case.formula import Formula
from runtime.case.values import (
    AS_NUMBER_OR_TEXT,
    AS_TEXT,
    AnyNumber,
    File,
    Files,
    Flag,
    Heights,
    Instant,
    Length,
    Metres,
    Period,
    Point,
    Text,
    by_name,
    choice,
    coordinate_system,
    formula_for,
    longitude_and_latitude,
    moment,
    name_or_number,
    number,
    number_or_file,
    several,
)
from runtime.errors import InputError
from runtime.text import in_letters, printable

MAX_LEVELS = 10
TERRAIN_SOURCES = ("shape", "formula", "file")
WIND_BY_DIRECTION = ("wind_speed", "wind_direction")
REPLACED_BY_SOUNDING = (
    "wind",
    *WIND_BY_DIRECTION,
    "wind_height",
    "obukhov_length",
    "brunt_vaisala",
    "theta",
    "pressure",
    "humidity",
)
CHOSEN_WITH_GROUND_SPACING = ("spacing", "levels", "cube", "refine")
#: The default of a number that is required unless another key lets the program choose it.
UNSET = math.inf

Triple = tuple[float, float, float]
Range = tuple[float, float]
Boundary = Literal["periodic", "open"]
Level = Annotated[int, Checked(number(0, MAX_LEVELS, whole=True))]
_BOX = "[[x0, x1], [y0, y1], [z0, z1]]"


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True)


class Refine(Table):
    level: Level
    box: Annotated[tuple[Range, Range, Range], Checked(several(several(number(unit="m"), 2, _BOX), 3, _BOX))]


class Domain(Table):
    size: Annotated[tuple[float, ...], Checked(several(number(1e-3, unit="m"), None, "[x, y, z] in metres"))] | None = (
        None
    )
    spacing: Annotated[
        Triple, Checked(several(number(1e-3, 1e6, "m"), 3, "one number, or [dx, dy, dz]", or_one=True))
    ] = (UNSET, UNSET, UNSET)
    ground_spacing: Annotated[float, Checked(number(1e-2, 1e4, "m"))] | None = None
    boundaries: Annotated[
        tuple[Boundary, Boundary],
        Checked(several(choice("periodic", "open"), 2, 'one choice, or ["open", "periodic"]', or_one=True)),
    ] = ("periodic", "periodic")
    levels: Level = 0
    cube: Annotated[int, Checked(number(1, 4096, "cells", whole=True))] | None = None
    refine: tuple[Refine, ...] = ()
    coarse_ground: Flag = False


class Terrain(Table):
    shape: Annotated[str, Checked(choice("bell", "hemisphere", "cosine", "ridge"))] | None = None
    height: Metres | None = None
    radius: Length | None = None
    formula: Annotated[Formula, formula_for("terrain.formula"), AS_TEXT] | None = None
    offset: Metres = 0.0
    file: Files | None = None
    center: Point | None = None
    taper: Annotated[float, Checked(number(0, unit="m"))] | None = None
    crs: Annotated[str, Checked(coordinate_system)] | None = None
    variable: Annotated[str, Checked(name_or_number)] | None = None
    columns: (
        Annotated[tuple[str, ...], Checked(several(name_or_number, 3, '["lon", "lat", "z"] or [2, 1, 3]'))] | None
    ) = None
    nodata: AnyNumber | None = None
    units: Annotated[str, Checked(choice("m", "ft", "us-ft", "dm", "cm"))] | None = None
    sea_level: Metres | None = None

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.file,) if isinstance(self.file, Path) else self.file or ()


class Surface(Table):
    """`heat_flux` and `temperature` are None when left out; a number becomes a Formula."""

    condition: Annotated[str, Checked(choice("free-slip", "no-slip", "log-law"))] = "free-slip"
    roughness: Annotated[float | Path, number_or_file(1e-9, 100, "m"), AS_NUMBER_OR_TEXT] = 0.03
    heat_flux: Annotated[Formula, formula_for("surface.heat_flux", with_time=True), AS_TEXT] | None = None
    temperature: Annotated[Formula, formula_for("surface.temperature", with_time=True), AS_TEXT] | None = None
    stability: Flag | None = None

    @property
    def heating(self) -> Formula | None:
        return self.temperature or self.heat_flux


class Atmosphere(Table):
    """`theta_perturbation` is None when left out; a number becomes a Formula."""

    wind: Annotated[Range, Checked(several(number(-300, 300, "m/s"), 2, "[east, north] in m/s"))] = (0.0, 0.0)
    wind_speed: Annotated[float, Checked(number(0, 300, "m/s"))] | None = None
    wind_direction: Annotated[float, Checked(number(0, 360, "degrees"))] | None = None
    wind_height: Annotated[float, Checked(number(1e-2, 1000, "m"))] | None = None
    obukhov_length: Annotated[float, Checked(number(-1e9, 1e9, "m"))] | None = None
    brunt_vaisala: Annotated[float, Checked(number(0, 0.2, "1/s"))] = 0.01
    theta: Annotated[float, Checked(number(100, 1000, "K"))] = 300.0
    pressure: Annotated[float, Checked(number(5000, 200_000, "Pa"))] = 100_000.0
    humidity: Annotated[float, Checked(number(0, 1, "(a fraction: 0.95 for 95 %)"))] = 0.0
    sounding: File | None = None
    columns: Annotated[dict[str, str | int], Checked(by_name('{height = "gh"}', or_number=True))] | None = None
    units: Annotated[dict[str, str], Checked(by_name('{wind = "kt"}'))] | None = None
    position: Annotated[Range, Checked(longitude_and_latitude)] | None = None
    start: Annotated[datetime, Checked(moment)] | None = None
    theta_perturbation: Annotated[Formula, formula_for("atmosphere.theta_perturbation"), AS_TEXT] | None = None
    balanced: Flag = False


class Physics(Table):
    turbulence: Annotated[str, Checked(choice("tke", "rans", "none", "constant"))] = "tke"
    viscosity: Annotated[float, Checked(number(0, unit="m²/s"))] | None = None
    coriolis: Annotated[float, Checked(number(-1, 1, "1/s"))] = 0.0
    moisture: Annotated[str, Checked(choice("none", "warm-rain"))] = "none"
    equations: File | None = None


class Sponge(Table):
    enabled: Flag = True
    bottom: Metres | None = None
    timescale: Period = 300.0


class Time(Table):
    duration: Instant = UNSET
    steady: Flag = False
    step: Period | None = None


class Numerics(Table):
    scheme: Annotated[str, Checked(choice("split-explicit", "leapfrog"))] = "split-explicit"
    precision: Annotated[str, Checked(choice("single", "double"))] = "single"
    sound_speed: Annotated[float, Checked(number(1, 1e4, "m/s"))] | None = None


class Mast(Table):
    name: Text
    position: Point
    heights: Heights


class Output(Table):
    """`load_case` fills in `file`. Heights are sorted, without repeats."""

    file: File
    interval: Period | None = None
    heights: Heights = ()
    checkpoint_interval: Period | None = None
    masts: tuple[Mast, ...] = ()
    mast_interval: Period = 60.0
    mean_from: Instant | None = None


class Case(Table):
    """A checked case. Two are equal if their settings are, whichever files they came from."""

    path: Path = Field(default=Path("case.toml"), exclude=True)
    domain: Domain
    terrain: Terrain = Field(default_factory=Terrain)
    surface: Surface = Field(default_factory=Surface)
    atmosphere: Atmosphere = Field(default_factory=Atmosphere)
    physics: Physics = Field(default_factory=Physics)
    sponge: Sponge = Field(default_factory=Sponge)
    time: Time
    numerics: Numerics = Field(default_factory=Numerics)
    output: Output
    parameters: dict[str, AnyNumber] = Field(default_factory=dict)
    data: dict[str, GivenData] = Field(default_factory=dict)

    @property
    def is_moist(self) -> bool:
        return self.physics.moisture != "none"

    def to_toml(self) -> str:
        """The case with every default filled in and absolute paths; it loads to an equal case."""
        tables = self.model_dump(exclude_none=True)
        for table, keys, replaced in (
            ("atmosphere", REPLACED_BY_SOUNDING, self.atmosphere.sounding is not None),
            ("atmosphere", ("wind",), self.atmosphere.wind_speed is not None),
            ("domain", CHOSEN_WITH_GROUND_SPACING, self.domain.ground_spacing is not None),
            ("time", ("duration",), self.time.duration == UNSET),
        ):
            tables[table] = {key: value for key, value in tables[table].items() if not (replaced and key in keys)}
        if not self.data:
            del tables["data"]
        # A folder's name need not be valid Unicode, but TOML must.
        return in_letters(tomli_w.dumps(tables)).encode(errors="replace").decode()

    def error(self, key: str, message: str) -> InputError:
        """The error to raise about `key`. The message should say what is wrong and what to change."""
        return InputError(f"{printable(self.path, 1000)}: {key}: {message}")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.model_dump() == other.model_dump()

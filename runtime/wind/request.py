"""What the user asked for, and the case that it makes."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from runtime.case import Case
from runtime.case.load import case_from, overridden
from runtime.errors import InputError
from runtime.text import printable

#: The option that sets each key.
OPTIONS = {
    "terrain.file": "TERRAIN",
    "domain.ground_spacing": "--resolution",
    "surface.roughness": "--roughness",
    "atmosphere.wind_speed": "--speed",
    "atmosphere.wind_direction": "--direction",
    "atmosphere.wind_height": "--height",
    "output.heights": "--heights",
}
#: The mesh and the kind of run are this command's to choose.
_FIXED = (
    "domain.spacing",
    "atmosphere.wind",
    "atmosphere.sounding",
    "terrain.shape",
    "terrain.formula",
    "time.steady",
    "output.file",
)


@dataclass(frozen=True)
class Request:
    """The map is of the first direction and the first height."""

    terrain: Sequence[Path]
    speed: float
    directions: Sequence[float]
    height: float
    heights: Sequence[float]
    roughness: float | Path | None
    resolution: float | None
    overrides: Sequence[str]
    #: Where the case will be written.
    path: Path

    def __post_init__(self) -> None:
        widths = [] if self.resolution is None else [self.resolution]
        positive = {
            "--speed": [self.speed],
            "--height": [self.height],
            "--heights": self.heights,
            "--resolution": widths,
        }
        for option, values in positive.items():
            if wrong := [value for value in values if not value > 0]:
                raise InputError(f"{option}: cannot be {wrong[0]:g}. Give a number above zero.")
        for override in self.overrides:
            key = override.partition("=")[0].strip()
            if key in OPTIONS:
                raise InputError(f"--set {key}: use {OPTIONS[key]} instead.")
            if key in _FIXED:
                cure = f"Leave it out, then edit {printable(self.path, 1000)} and give that to `stencilgen run`."
                raise InputError(f"--set {key}: `wind` cannot change this key. {cure}")

    def _named(self, file: Path) -> str:
        """From the case's folder if it lies in there, so that the folder can be moved."""
        whole = Path(os.path.realpath(file.parent), file.name)
        with suppress(ValueError):
            name = whole.relative_to(os.path.realpath(self.path.parent)).as_posix()
            return f"./{name}" if name.startswith("~") else name
        return str(whole)

    def tables(self, resolution: float, direction: float) -> dict[str, Any]:
        files = [self._named(file) for file in self.terrain]
        wind = {"wind_speed": self.speed, "wind_direction": direction, "wind_height": self.height}
        tables: dict[str, Any] = {
            "domain": {"ground_spacing": resolution},
            "terrain": {"file": files if len(files) > 1 else files[0]},
            "surface": {
                "roughness": self._named(self.roughness) if isinstance(self.roughness, Path) else self.roughness
            },
            "atmosphere": {**wind, "brunt_vaisala": 0},
            "time": {"steady": True},
            "output": {"heights": list(self.heights)},
        }
        return overridden(tables, self.overrides, self.path)

    def case(self, resolution: float, direction: float | None = None) -> Case:
        return case_from(self.tables(resolution, self.directions[0] if direction is None else direction), self.path)

    def to_toml(self, resolution: float) -> str:
        others = ", ".join(f"{direction:g}" for direction in self.directions[1:])
        note = f"# The other directions were {others}.\n" if others else ""
        text = tomli_w.dumps(self.tables(resolution, self.directions[0]))
        return f"# Made by `stencilgen wind`. Change it, and give it to `stencilgen run`.\n{note}\n{text}"

    @contextmanager
    def naming_options(self) -> Iterator[None]:
        """Messages about the case name a file that may not exist yet, and keys that the user never wrote."""
        try:
            yield
        except InputError as error:
            names = "|".join(re.escape(printable(path, 1000)) for path in (self.path.absolute(), self.path))
            text, count = re.subn(rf"^(?:{names}): ", "", str(error), flags=re.MULTILINE)
            text = re.sub(r"\b\w+\.\w+\b", lambda key: OPTIONS.get(key[0], key[0]), text)
            if count and re.search(r"\b(domain|terrain|surface|atmosphere)\.\w+", text):
                text += "\nA key is given as --set table.key=VALUE."
            raise InputError(text.removeprefix("TERRAIN: ")) from None

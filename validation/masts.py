"""Measured wind, and the model's at the same instruments."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from runtime.errors import InputError
from validation.bench import Bench
from validation.result import Result

_COLUMNS = ("x", "y", "height", "speed", "direction", "tke")


def find(bench: Bench, name: str) -> Path:
    """In the folder of data, or under it."""
    assert bench.data is not None
    for path in sorted(bench.data.rglob(name)):
        return path.absolute()
    raise InputError(f"--data: {bench.data} holds no {name}. docs/validation.md says where to get it.")


@dataclass(frozen=True)
class Masts:
    """A row for each instrument. What was not measured is NaN."""

    names: np.ndarray
    x: np.ndarray
    y: np.ndarray
    height: np.ndarray
    speed: np.ndarray
    direction: np.ndarray
    tke: np.ndarray

    @staticmethod
    def read(path: Path) -> "Masts":
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        try:
            columns = [np.array([float(row[key] or "nan") for row in rows]) for key in _COLUMNS]
            return Masts(np.array([row["name"] for row in rows]), *columns)
        except (KeyError, TypeError, ValueError) as fault:
            raise InputError(f"--data: {path} needs the columns name, {', '.join(_COLUMNS)} ({fault}).") from None

    def __getitem__(self, chosen: np.ndarray | slice) -> "Masts":
        return Masts(*(values[chosen] for values in vars(self).values()))

    def __add__(self, other: "Masts") -> "Masts":
        return Masts(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def setting(self) -> str:
        """Puts a mast of the model at each instrument."""
        rows = enumerate(zip(self.x, self.y, self.height, strict=True))
        masts = (f"{{name = {json.dumps(str(n))}, position = [{x}, {y}], heights = [{h}]}}" for n, (x, y, h) in rows)
        return f"output.masts=[{', '.join(masts)}]"

    def computed(self, result: Result, with_w: bool = False) -> "Masts":
        """The last sample of a run that had `setting`."""
        u, v, w, tke = (result.read(f"{name}_mast")[:, -1] for name in ("u", "v", "w", "tke"))
        direction = np.degrees(np.arctan2(-u, -v)) + result.attribute("grid_north_bearing", 0)
        return Masts(
            self.names, self.x, self.y, self.height, np.sqrt(u**2 + v**2 + with_w * w**2), direction % 360, tke
        )


def rms_error(computed: np.ndarray, measured: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean((computed - measured) ** 2)))


def draw_map(axes: Axes, result: Result, measured: Masts) -> None:
    """The speed at the first height, with the measured speeds as dots in the same colours."""
    level, (west, south, east, north) = result.groups[-1], result.attribute("area")
    x, y, height = result.read(level + "xn"), result.read(level + "yn"), result.read("height")[0]
    speed = np.hypot(*(result.read(f"{level}{name}_agl", -1, 0) for name in "uv"))
    scale = {"cmap": "Spectral_r", "vmin": 0, "vmax": np.ceil(measured.speed.max())}
    x0, y0 = ((west + east) / 2, (south + north) / 2) if abs(west) > 1e4 else (0, 0)
    axes.figure.colorbar(axes.pcolormesh(x - x0, y - y0, speed, shading="gouraud", **scale), pad=0.02)
    axes.contour(x - x0, y - y0, result.read(level + "terrain"), 8, colors="0.25", linewidths=0.4)
    near = measured[abs(measured.height - height) < 0.35 * height]
    axes.scatter(near.x - x0, near.y - y0, 22, near.speed, edgecolors="k", linewidths=0.6, **scale)
    axes.set(xlim=(west - x0, east - x0), ylim=(south - y0, north - y0), aspect=1, xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"Speed at {height:g} m (m/s); dots are measured")


def draw_pairs(axes: Axes, measured: Masts, computed: Masts, quantity: str, label: str) -> None:
    """Side by side at each instrument that measured it."""
    known = np.isfinite(getattr(measured, quantity))
    places, values = np.arange(known.sum()), [getattr(masts, quantity)[known] for masts in (measured, computed)]
    axes.vlines(places, *values, color="0.75")
    axes.plot(places, values[0], "ko", markersize=4, label="measured")
    axes.plot(places, values[1], "s", color="tab:red", markersize=4, label="computed")
    axes.set_xticks(places, measured.names[known], rotation=90, fontsize=6)
    axes.set(ylabel=label, ylim=(0, None))
    axes.legend(fontsize="small")

"""Cases on small windows of terrain, with every setting drawn at random."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import runtime
from runtime.case import Case
from runtime.terrain import build_site, coverage
from validation.result import Result

_METRES_A_DEGREE = 111_000
#: Finest cells across a window.
_WIDTHS = (16, 24, 32)
_WIDEST_CELL = 500
#: A draw with more cells times substeps than this is drawn again.
_MOST_WORK = 4e8
Tables = dict[str, dict[str, Any]]


def _load(tables: Tables, path: Path) -> Case:
    path.write_text(tomli_w.dumps(tables), "utf-8")
    return runtime.load_case(path)


def _weather(random: np.random.Generator) -> Tables:
    speed = 0.0 if random.random() < 0.06 else random.uniform(0, 35)
    air = {"wind_speed": speed, "wind_direction": random.uniform(0, 360)}
    air["brunt_vaisala"] = 0.0 if random.random() < 0.35 else random.uniform(0.003, 0.025)
    closure = str(random.choice(["tke", "rans", "constant", "none"], p=[0.35, 0.45, 0.1, 0.1]))
    if random.random() < 0.4:
        air["wind_height"] = float(random.choice([10, 40, 100]))
    condition = str(random.choice(["log-law", "free-slip", "no-slip"], p=[0.6, 0.25, 0.15]))
    return {
        "atmosphere": air,
        "surface": {"condition": condition, "roughness": 10 ** random.uniform(-3.5, 0)},
        "physics": {"turbulence": closure, "viscosity": 10 ** random.uniform(0, 1.7)},
        "time": {"duration": 0, "steady": bool(random.random() < (0.5 if closure == "rans" else 0.1))},
    }


def _draw(random: np.random.Generator, files: Sequence[Path], path: Path) -> Tables | None:
    tables: Tables = _weather(random) | {"terrain": {"file": str(files[int(random.integers(len(files)))].absolute())}}
    cover = coverage(_load(tables | {"domain": {"spacing": 1}}, path))
    cells, levels, aspect = (int(random.choice(each)) for each in (_WIDTHS, (0, 0, 1, 2), (1, 1, 2, 4)))
    widest = 0.8 * min(cover.size) / cells
    widest = min(widest, _WIDEST_CELL)
    width = float(f"{math.exp(random.uniform(math.log(min(cover.cell, widest / 2)), math.log(widest))):.2g}")
    length = cells * width
    offset = random.uniform(-0.4, 0.4, 2) * np.maximum(np.subtract(cover.size, length), 0)
    if max(map(abs, cover.center)) <= 180:
        offset /= _METRES_A_DEGREE * np.array([math.cos(math.radians(cover.center[1])), 1])
    tables["terrain"]["center"] = (cover.center + offset).tolist()

    dx, dz = width * 2**levels, width * 2**levels / aspect
    domain: dict[str, Any] = {
        "size": [length, length, 1e4 * dz],
        "spacing": [dx, dx, dz],
        "levels": levels,
        "boundaries": "open",
    }
    lowest, highest = build_site(_load(tables | {"domain": domain}, path)).ground_range
    depth = min(max(random.uniform(2, 4) * (highest - lowest), length / 3), highest - lowest + 8000)
    tables["domain"] = domain | {"size": [length, length, dz * (math.ceil(depth / dz) + 4)]}
    if random.random() < 0.2:
        tables["domain"] = {"size": [length / 2, length / 2], "ground_spacing": width}
        aspect = 4

    duration = min(3600, length / max(float(tables["atmosphere"]["wind_speed"]), 1e-9))
    tables["time"]["duration"], tables["output"] = duration, {"interval": duration / 4, "heights": [width / 2]}
    sound_speed = 100 if tables["time"]["steady"] else 340
    work = cells**2 * depth * duration * sound_speed * (aspect / width) ** 2
    return tables if work < _MOST_WORK * 2**levels else None


def _with_coarse_ground(tables: Tables, random: np.random.Generator, path: Path) -> Tables:
    """The finest ground lies round a random point."""
    site = build_site(_load(tables, path))
    point = site.origin + random.uniform(0.1, 0.9, 3) * site.cells * site.spacing * (1, 1, 0)
    box = {"level": tables["domain"]["levels"], "box": np.add.outer(point, (0, 0.01)).tolist()}
    return tables | {"domain": tables["domain"] | {"cube": 2, "coarse_ground": True, "refine": [box]}}


def write_window(seed: int, files: Sequence[Path], path: Path, coarse_ground: bool = False) -> Case:
    """The case runs for one crossing of the wind, or an hour if that is less."""
    random = np.random.default_rng(seed)
    while (tables := _draw(random, files, path)) is None or (coarse_ground and not tables["domain"].get("levels")):
        pass
    if coarse_ground:
        # A whole number of cubes must fit.
        (x, y, z), (_, _, dz) = tables["domain"]["size"], tables["domain"]["spacing"]
        tables["domain"]["size"] = [x, y, 2 * dz * math.ceil(round(z / dz) / 2)]
        tables = _with_coarse_ground(tables, random, path)
    return _load(tables, path)


def highest_speed(result: Result) -> float:
    """On any level, in any record."""
    speeds = (sum(result.read(group + name) ** 2 for name in "uvw") for group in result.groups)
    return math.sqrt(max(np.nanmax(squared) for squared in speeds))


def strongest_undisturbed(result: Result) -> float:
    air, roughness = result.case.atmosphere, result.case.surface.roughness
    assert air.wind_speed is not None and isinstance(roughness, float)
    if air.wind_height is None:
        return air.wind_speed
    depth = result.read("zn")[-1] - result.read("terrain").min()
    return air.wind_speed * math.log1p(depth / roughness) / math.log1p(air.wind_height / roughness)

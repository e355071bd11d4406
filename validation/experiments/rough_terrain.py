"""Seeded random ground of the kinds that break cut-cell models."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from runtime.errors import UnstableError
from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values

CASE = "validation/cases/rough_terrain.toml"
KINDS = {
    "cliffs": "Cliffs",
    "pits": "Pits",
    "ridges": "One-cell ridges",
    "noise": "White noise",
    "planes": "Ground on grid planes",
}
_RELIEF = 8


def random_ground(kind: str, cells: int, seed: int = 0) -> np.ndarray:
    """Heights in cells at the corners of a periodic square, both ends included."""
    random, shape = np.random.default_rng([seed, list(KINDS).index(kind)]), (cells, cells)
    match kind:
        case "cliffs":
            blocks = np.arange(cells) // 5
            heights = random.uniform(0, _RELIEF, shape)[np.ix_(blocks, blocks)]
        case "pits":
            heights = _RELIEF - 0.3 - (random.random(shape) < 0.1) * random.uniform(2, _RELIEF - 0.3, shape)
        case "ridges":
            along_y, along_x = (random.random((2, cells)) < 0.15) * random.uniform(2, _RELIEF, (2, cells))
            heights = np.maximum.outer(along_y, along_x)
        case "noise":
            heights = random.uniform(0, _RELIEF, shape)
        case _:
            blocks = np.arange(cells) // 2
            heights = random.integers(0, _RELIEF // 2 + 1, shape)[np.ix_(blocks, blocks)].astype(float)
    return np.pad(heights, (0, 1), mode="wrap")


def write_esri(path: Path, heights: np.ndarray, spacing: float) -> None:
    rows, columns = heights.shape
    header = f"ncols {columns}\nnrows {rows}\nxllcenter 0\nyllcenter 0\ncellsize {spacing}"
    np.savetxt(path, heights[::-1], "%.3f", header=header, comments="")


def as_file(bench: Bench, kind: str) -> tuple[str, ...]:
    """Write the ground, and give the settings that run it unsmoothed."""
    domain, path = bench.load(CASE).domain, bench.folder / f"{kind}.asc"
    assert domain.size
    heights = random_ground(kind, round(domain.size[0] / domain.spacing[0]))
    # One cell up, since zeros beside sheer steps would be read as missing data.
    write_esri(path, (heights + 1) * domain.spacing[2], domain.spacing[0])
    return f"terrain.file={path}", "terrain.crs=local", "terrain.taper=0"


def measure(bench: Bench, picture: Figure) -> Values:
    values, (*sides, history) = {}, panels(picture, 3, 2)
    for (kind, label), axes in zip(KINDS.items(), sides, strict=True):
        try:
            result = bench.run(CASE, *as_file(bench, kind))
        except UnstableError:
            values[kind] = np.inf
            axes.set_title(f"{label}: unstable")
            continue
        speeds = np.nanmax(np.sqrt(sum(result.read(name) ** 2 for name in "uvw")), axis=(1, 2, 3))
        values[kind] = speeds.max()
        section(axes, result, result.section("w"), f"{label}: w (m/s)", top=2)
        history.plot(result.read("time") / 60, speeds, label=label)
    history.set(xlabel="time (minutes)", ylabel="highest speed (m/s)")
    if history.lines:
        history.legend(fontsize="small")
    return values


EXPERIMENT = Experiment(
    "Rough terrain",
    "This test of stability blows a 20 m/s wind for half an hour over the kinds of ground that break cut-cell "
    "models. The ground is random, from a fixed seed, and up to eight cells high. The numerics are the defaults. A "
    "speed many times the wind's would be a sign of instability.\n\n"
    "The ground is written as ESRI ASCII files. `--keep` leaves them for your own runs.",
    (CASE,),
    measure,
    {DEFAULT: {kind: Check(f"{label}: highest speed (m/s)", high=80) for kind, label in KINDS.items()}},
    compared_with="Nothing: a test of stability",
)

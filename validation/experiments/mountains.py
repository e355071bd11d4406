"""Real elevation files with default settings."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from runtime.errors import InputError, UnstableError
from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values

CASE = "validation/cases/mountain.toml"
#: The label, file, spacing and hours of each run.
RUNS = {
    "butte": ("Big Southern Butte, 100 m cells, one hour", "big_butte_utm.tif", 100, 1),
    "denali": ("Denali, 400 m cells, one hour", "denali_utm.tif", 400, 1),
    "long": ("Denali, 500 m cells, six hours", "denali_utm.tif", 500, 6),
}


def _find(bench: Bench, name: str) -> Path:
    assert bench.data
    for folder in (bench.data, bench.data / "terrain"):
        if (folder / name).is_file():
            return (folder / name).absolute()
    raise InputError(f"--data: {bench.data} has no {name}. docs/validation.md says where it comes from.")


def measure(bench: Bench, picture: Figure) -> Values:
    paths, values = {key: _find(bench, run[1]) for key, run in RUNS.items()}, {}
    for (key, (label, _, spacing, hours)), axes in zip(RUNS.items(), panels(picture, 3, height=3), strict=True):
        place = (f"terrain.file={paths[key]}", f"domain.spacing={spacing}")
        if hours == 1:
            values[f"{key}_rest"] = bench.run(CASE, *place, "atmosphere.wind=[0, 0]", "time.duration=300").peak_wind
        try:
            result = bench.run(CASE, *place, f"time.duration={3600 * hours}", f"output.interval={900 * hours}")
        except UnstableError:
            values[key] = np.inf
            axes.set_title(f"{label}: unstable")
            continue
        values |= {key: result.peak_wind, f"{key}_mass": result.mass_drift}
        section(axes, result, result.section("w"), f"{label}: w (m/s)")
    return values


CHECKS = {key: Check(f"{run[0]}: largest wind component (m/s)", high=60) for key, run in RUNS.items()}
CHECKS |= {f"{key}_mass": Check(f"{run[0]}: drift of mass, relative", high=1e-7) for key, run in RUNS.items()}
CHECKS |= {
    f"{key}_rest": Check(f"{label}: largest wind after five minutes at rest (m/s)", high=1e-6)
    for key, label in (("butte", "Big Southern Butte"), ("denali", "Denali"))
}
EXPERIMENT = Experiment(
    "Real mountains",
    "This test of stability blows a 10 m/s wind over whole elevation files, with default settings. Each mountain "
    "also runs with no wind, in which the air should stay still.\n\n"
    "The files are the US Forest Service's, and are in the public domain: `data/big_butte_small.tif` and "
    "`data/denali.tif` of WindNinja (github.com/firelab/windninja). Save them as `big_butte_utm.tif` and "
    "`denali_utm.tif` in the folder that `--data` names.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    needs="data",
    compared_with="Nothing: a test of stability",
)

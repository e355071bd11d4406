"""Steady wind with coarse ground outside the area, against that with fine ground everywhere."""

import time
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels
from validation.experiment import Check, Experiment, Values
from validation.experiments.field import ASKERVEIN_CASE, BUTTE_CASE
from validation.masts import Masts, find, rms_error
from validation.result import Result

_HEIGHT = 10
#: Its edge crosses the butte's flanks.
_SUMMIT = ("domain.size=[2400, 2400]", "terrain.center=[336200, 4806900]")


def _speed_in_area(result: Result) -> np.ndarray:
    level, (west, south, east, north) = result.groups[-1], result.attribute("area")
    x, y = result.read(level + "xn"), result.read(level + "yn")
    speed = np.hypot(*(result.read(f"{level}{name}_agl", -1, 0) for name in "uv"))
    return speed[np.ix_((y > south - 1) & (y < north + 1), (x > west - 1) & (x < east + 1))]


def measure(bench: Bench, picture: Figure) -> Values:
    towers = Masts.read(find(bench, "askervein_210.csv"))
    sites = {"askervein": (ASKERVEIN_CASE, towers.setting), "butte": (BUTTE_CASE, *_SUMMIT)}
    values, axes = {}, panels(picture, 2, 2, height=3.8)
    for row, (name, case) in enumerate(sites.items()):
        runs, seconds = [], []
        for flag in ("false", "true"):
            changes = f"terrain.file={find(bench, f'{name}.tif')}", f"output.heights=[{_HEIGHT}]"
            began = time.process_time()
            runs.append(bench.run(*case, *changes, f"domain.coarse_ground={flag}"))
            seconds.append(time.process_time() - began)
        fine, coarse = map(_speed_in_area, runs)
        values[f"{name}_difference"] = 100 * rms_error(coarse, fine) / float(fine.mean())
        values[f"{name}_cost"] = seconds[1] / seconds[0]
        if name == "askervein":
            values["masts"] = rms_error(towers.computed(runs[1]).speed, towers.speed)
        west, south, east, north = runs[0].attribute("area")
        shown: dict[str, Any] = {"origin": "lower", "extent": (0, east - west, 0, north - south)}
        left, right = axes[2 * row : 2 * row + 2]
        picture.colorbar(left.imshow(coarse, cmap="Spectral_r", **shown), pad=0.02)
        picture.colorbar(right.imshow(coarse - fine, cmap="RdBu_r", vmin=-2, vmax=2, **shown), pad=0.02)
        left.set_title(f"{name.capitalize()}: speed at {_HEIGHT} m (m/s)")
        right.set_title("Less that with fine ground everywhere (m/s)")
    return values


EXPERIMENT = Experiment(
    "Coarse ground outside the area",
    "What does [`domain.coarse_ground`](case-file.md#coarse-ground) cost in accuracy, and save in time? Two steady "
    "runs are made with and without it. Round Askervein the ground is gentle. The second area is only the top 2.4 km "
    "of the butte, so that the cells change size on its steep flanks. A difference is the root mean square over the "
    f"area at {_HEIGHT} m, as a share of the mean speed.",
    (ASKERVEIN_CASE, BUTTE_CASE),
    measure,
    {
        DEFAULT: {
            "askervein_difference": Check("Askervein: difference of speed (%)"),
            "masts": Check("Askervein: error of speed at the masts (m/s)", high=1),
            "askervein_cost": Check("Askervein: CPU time, over that with fine ground"),
            "butte_difference": Check("Top of the butte: difference of speed (%)"),
            "butte_cost": Check("Top of the butte: CPU time, over that with fine ground"),
        }
    },
    needs="data",
    compared_with="Itself, with fine ground",
)

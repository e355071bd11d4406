"""A boundary layer that crosses a plain."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels
from validation.experiment import Check, Experiment, Values
from validation.result import Result

CASE = "validation/cases/plain.toml"
#: The wind's direction, the ground's height in metres, and its roughness.
_RUNS = ((270, 0, 0.03), (225, 0.1, 0.03), (17, 3, 0.3), (100, 6.25, 0.0002), (333, 10, 0.1), (160, 12.4, 1))


def log_law_errors(result: Result) -> np.ndarray:
    """In per cent, for each height at each corner of the area."""
    level, (west, south, east, north), air = result.groups[-1], result.attribute("area"), result.case.atmosphere
    assert air.wind_speed and air.wind_height
    heights, roughness = result.read("height")[:, None, None], np.array(result.case.surface.roughness, float)
    law = air.wind_speed * np.log1p(heights / roughness) / np.log1p(air.wind_height / roughness)
    x, y = result.read(level + "xn"), result.read(level + "yn")
    speed = np.hypot(*(result.read(f"{level}{name}_agl", -1) for name in "uv"))
    return 100 * (speed / law - 1)[:, (y >= south) & (y <= north)][..., (x >= west) & (x <= east)]


def measure(bench: Bench, picture: Figure) -> Values:
    axes, worst = panels(picture, 1, 3), []
    for direction, ground, roughness in _RUNS:
        changes = f"atmosphere.wind_direction={direction}", f"terrain.offset={ground}", f"surface.roughness={roughness}"
        result = bench.run(CASE, *changes)
        errors = log_law_errors(result)
        worst.append(abs(errors).max(axis=(1, 2)))
        for panel, height, error in zip(axes, result.read("height"), errors, strict=True):
            panel.plot(np.linspace(-1, 1, error.shape[1]), error[len(error) // 2], label=f"{direction}°, {roughness} m")
            panel.set(title=f"At {height:g} m", xlabel="x (km)", ylabel="error of speed (%)", ylim=(-3, 3))
    axes[-1].legend(fontsize="x-small", ncols=2)
    return {f"at_{height:g}": error for height, error in zip(result.read("height"), np.max(worst, axis=0), strict=True)}


EXPERIMENT = Experiment(
    "A plain",
    "Over flat ground, the wind should keep the log profile with which it enters. Six steady runs on 50 m cells vary "
    "the wind's direction, the height at which the ground cuts the cells, and the roughness, from 0.0002 to 1 m.",
    (CASE,),
    measure,
    {DEFAULT: {f"at_{h}": Check(f"Largest error of speed at {h} m (%)", high=2.5) for h in (4, 10, 80)}},
    compared_with="The log law",
)

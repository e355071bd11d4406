"""Waves of two scales, which show errors at the ground as distortions aloft."""

import numpy as np
from matplotlib.figure import Figure

from validation import theory
from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values
from validation.result import Result, percent_error

CASE = "validation/cases/rippled_ridge.toml"
#: Lowers the ridge to where linear theory holds.
_LOW = "terrain.formula=25 * exp(-(x/5000)**2) * cos(pi*x/4000)**2"


def _linear(result: Result) -> np.ndarray:
    air, z = result.case.atmosphere, result.read("zn")
    w = theory.steady_waves(result.read("terrain", 0), result.case.domain.spacing[0], air.wind[0], air.brunt_vaisala, z)
    return w * theory.density_scaling(z, air.brunt_vaisala, air.theta)[:, None]


def measure(bench: Bench, picture: Figure) -> Values:
    full, low = bench.run(CASE), bench.run(CASE, _LOW)
    z = full.read("zn")
    aloft = np.ix_((z >= 1000) & (z <= 6000), abs(full.read("xn")) <= 10000)
    left, right = panels(picture, 1, 2, height=3.5)
    section(left, full, full.section("w"), "w (m/s)", x=(-10, 10), top=10, most=0.5)
    section(right, full, _linear(full), "Linear theory", x=(-10, 10), top=10, most=0.5)
    return {
        "w_max": full.plane("w", 2000).max(),
        "w_min": full.plane("w", 2000).min(),
        "error": percent_error(full.section("w")[aloft], _linear(full)[aloft]),
        "low_w_max": 10 * low.plane("w", 2000).max(),
        "low_w_min": 10 * low.plane("w", 2000).min(),
        "low_error": percent_error(low.section("w")[aloft], _linear(low)[aloft]),
    }


CHECKS = {
    "w_max": Check("Greatest w at 2 km (m/s)", "0.140"),
    "w_min": Check("Least w at 2 km (m/s)", "-0.494"),
    "error": Check("Difference of w from linear theory (%)"),
    "low_w_max": Check("A tenth of the height: greatest w at 2 km, times ten", "0.140"),
    "low_w_min": Check("A tenth of the height: least w at 2 km, times ten", "-0.494"),
    "low_error": Check("A tenth of the height: difference from linear theory (%)"),
}
EXPERIMENT = Experiment(
    "Rippled ridge",
    "A ridge with ripples on it makes waves of two scales (Schär et al. 2002). Errors at the ground show as "
    "distortions aloft. The figures are taken after two hours, with 200 m cells, and the published ones are those "
    "of steady linear theory.\n\n"
    "At its full height of 250 m the ridge is not quite linear (N h/U = 0.25), so it is also run at 25 m. "
    "Differences are taken within 10 km of the crest, from 1 to 6 km up.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="Theory",
)

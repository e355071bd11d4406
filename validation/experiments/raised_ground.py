"""The same flow with the ground cutting the cells in other places."""

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from validation import theory
from validation.bench import DEFAULT, Bench
from validation.drawing import panels, shade
from validation.experiment import Check, Experiment, Values
from validation.result import Result, percent_error

CASE = "validation/cases/short_bell.toml"
HEIGHTS, QUARTERS = (800, 2000), (1, 2, 3)


def _raised(bench: Bench, quarters: int) -> Result:
    case = bench.load(CASE)
    lift = quarters / 4 * case.domain.spacing[2]
    theta, pressure, _ = theory.stratified_air(-lift, case.atmosphere.brunt_vaisala, case.atmosphere.theta)
    smaller = ("domain.size=[24000, 12000, 12000]", "time.duration=1200", f"sponge.bottom={8000 + lift}")
    air = (f"atmosphere.theta={theta}", f"atmosphere.pressure={pressure}")
    return bench.run(CASE, *smaller, *air, f"terrain.offset={lift}")


def _w_over_plain(result: Result, height: float) -> np.ndarray:
    z = result.read("zn")
    clear = z > result.read("terrain").max()
    return CubicSpline(z[clear], result.read("w", -1)[clear])(height + result.case.terrain.offset)


def measure(bench: Bench, picture: Figure) -> Values:
    plain, values, axes = _raised(bench, 0), {}, iter(panels(picture, 3, 2))
    for quarters in QUARTERS:
        raised = _raised(bench, quarters)
        for height in HEIGHTS:
            moved, still = _w_over_plain(raised, height), _w_over_plain(plain, height)
            values[f"{quarters}_{height}"] = percent_error(moved, still)
            title = f"Change of w at {height} m (m/s), raised by {quarters}/4"
            shade(next(axes), plain.read("xn"), plain.read("yn"), moved - still, title)
    return values


CHECKS = {
    f"{quarters}_{z}": Check(f"Change of w at {z} m, raised by {quarters}/4 of a cell (%)", high=5)
    for quarters in QUARTERS
    for z in HEIGHTS
}
EXPERIMENT = Experiment(
    "Raising the ground",
    "The answer should not depend on where the ground happens to cut the cells. Here the paper's bell is lifted by "
    "a fraction of a cell with `terrain.offset`. The atmosphere and the sponge rise with it, and the top of the "
    "domain stays. Ideally, w would not change at all.\n\n"
    "The domain is 24 × 12 × 12 km, and the runs last 1200 s. w is interpolated by a cubic spline to the same "
    "heights above the plain.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="Itself, on a shifted mesh",
)

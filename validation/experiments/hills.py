"""The paper's bell and hemisphere on uniform meshes."""

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from runtime.mesh.build import build_mesh_tree
from runtime.mesh.merging import FALLBACK
from runtime.terrain import build_site
from validation.bench import DEFAULT, LEAPFROG, Bench
from validation.drawing import panels, section, shade
from validation.experiment import Check, Experiment, Values, near
from validation.result import Result

BELL_CASE, HEMISPHERE_CASE = "cases/bell.toml", "cases/hemisphere.toml"
_VIEW = (-6, 24)


def steepest_slope(result: Result) -> float:
    """Along x at the middles of the columns, in degrees."""
    rise = np.diff(result.read("terrain"), axis=1)
    return float(np.degrees(np.arctan(abs(rise[1:] + rise[:-1]).max() / 2 / result.case.domain.spacing[0])))


def lee_crests(x: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Where the first three updraughts behind the hill peak, in km; NaN for one that is missing."""
    peaks = find_peaks(w, height=0, prominence=0.02 * abs(w).max())[0]
    peaks = peaks[x[peaks] > 0]
    before, at, after = w[peaks - 1], w[peaks], w[peaks + 1]
    crests = x[peaks] + (x[1] - x[0]) * (before - after) / (2 * (before - 2 * at + after))
    return np.append(crests, [np.nan] * 3)[:3] / 1000


def _waves(result: Result, picture: Figure, heights: tuple[int, int], most: float) -> Values:
    x, y = result.read("xn"), result.read("yn")
    low, high = (result.plane("w", height) for height in heights)
    side, isentropes, *plans = panels(picture, 2, 2, height=3.2)
    section(side, result, result.section("w"), "w (m/s)", x=_VIEW, top=10, most=most)
    section(isentropes, result, result.section("w"), "w (m/s), and θ every 1 K", x=(-4, 10), top=4)
    theta = result.section("theta")
    kelvins = np.arange(np.floor(np.nanmin(theta)), np.nanmax(theta))
    isentropes.contour(result.read("x") / 1000, result.read("z") / 1000, theta, kelvins, colors="k", linewidths=0.6)
    for axes, height, w in zip(plans, heights, (low, high), strict=True):
        shade(axes, x, y, w, f"w at {height} m (m/s)", most=most / 2)
        axes.set(xlim=_VIEW, ylim=(-12, 12))
    middle, aside = (int(np.argmin(abs(y - place))) for place in (0, 4000))
    return {
        "slope": steepest_slope(result),
        "wavelength": float(np.diff(lee_crests(x, low[middle])).mean()),
        "arms": (x[np.argmax(high[aside] * (x > 0))] / 1000 - lee_crests(x, high[middle])[0]),
        "mass": result.mass_drift,
    }


def measure_bell(bench: Bench, picture: Figure) -> Values:
    return _waves(bench.run(BELL_CASE), picture, (800, 2000), most=1)


def measure_hemisphere(bench: Bench, picture: Figure) -> Values:
    result = bench.run(HEMISPHERE_CASE)
    directions = build_mesh_tree(result.case, build_site(result.case)).merges().directions
    merging = {"directions": len(set(directions.tolist()) - {FALLBACK}), "fallbacks": np.sum(directions == FALLBACK)}
    return _waves(result, picture, (1200, 2400), most=2.5) | merging


_ARMS = Check("Lag of the updraught 4 km to the side (km)", "above 0", low=0)
_MASS = Check("Drift of mass, relative", high=1e-7)
BELL = Experiment(
    "The bell",
    "This is the paper's first experiment, at full size: an hour of a 10 m/s wind over a bell-shaped hill 400 m "
    "high, with 200 m cells. The paper reports waves that tilt upstream and fade quickly with height, a damped "
    "train of lee waves at 800 m, and U-shaped patterns at 2000 m.\n\n"
    "In a U-shaped pattern, the updraught 4 km to the side lies downwind of the one straight behind the hill. The "
    "table gives that lag on the upper of the two levels in the picture.",
    (BELL_CASE,),
    measure_bell,
    {
        DEFAULT: {
            "slope": near("Steepest resolved slope (degrees)", 18.1, by=0.05),
            "wavelength": Check(
                "Mean spacing of the first three lee crests at 800 m (km)", "about 7; theory 6.3", 6, 7
            ),
            "arms": _ARMS,
            "mass": _MASS,
        }
    },
    compared_with="The paper",
)
_HEMISPHERE_CHECKS = {
    "slope": near("Steepest resolved slope (degrees)", 71, by=0.5),
    "directions": near("Merging directions in use", 5),
    "fallbacks": Check("Small cells that the paper's rule leaves without a host"),
    "wavelength": Check("Mean spacing of the first three lee crests at 1200 m (km)", "about 7"),
    "arms": _ARMS,
    "mass": _MASS,
}
HEMISPHERE = Experiment(
    "The hemisphere",
    "This is the paper's second experiment: the same wind over a hemisphere of radius 1 km, whose foot is a cliff. "
    "The paper reports much stronger waves than over the bell, U-shaped patterns that widen with height, and "
    "smooth isentropes down to the ground.\n\n"
    "Two rows count how [small cells are merged](method.md#merged-cells) with a neighbour, their host. Where the "
    "paper's rule finds no host, the model takes the nearest suitable cell.",
    (HEMISPHERE_CASE,),
    measure_hemisphere,
    {DEFAULT: _HEMISPHERE_CHECKS, LEAPFROG: _HEMISPHERE_CHECKS},
    compared_with="The paper",
)

"""The order of accuracy over a smooth hill."""

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from validation.bench import DEFAULT, LEAPFROG, Bench
from validation.drawing import panels
from validation.experiment import Check, Experiment, Values
from validation.result import Result

CASE = "validation/cases/convergence.toml"
SPACINGS = np.array([400, 250, 200, 100])


def fitted_order(spacings: np.ndarray, errors: np.ndarray, finest: float) -> float:
    """The p of C (Δ^p − finest^p): the finest run, which stands for the truth, has its own error."""

    def misfit(order: float) -> float:
        return float(np.var(np.log(errors / (spacings**order - finest**order))))

    return float(minimize_scalar(misfit, bounds=(0.01, 8), method="bounded").x)


def _on_corners_of(coarsest: Result, result: Result, name: str) -> np.ndarray:
    """Above the hill. Every run is judged at the same points."""
    summit = result.case.terrain.height or 0
    values = result.read(name, -1)[result.read("zn") > summit]
    for axis, along in enumerate(("zn", "yn", "xn")):
        source, target = (run.read(along) for run in (result, coarsest))
        if axis == 0:
            source, target = source[source > summit], target[target > summit]
        values = CubicSpline(source, values, axis=axis)(target)
    return values


def measure(bench: Bench, picture: Figure) -> Values:
    runs = [bench.run(CASE, f"domain.spacing={spacing}") for spacing in SPACINGS]
    values, spacings = {}, SPACINGS[:-1]
    for name, axes in zip("uw", panels(picture, 1, 2, height=3.5), strict=True):
        *fields, truth = (_on_corners_of(runs[0], run, name) for run in runs)
        for norm in (1, 2):
            errors = np.array([np.mean(abs(field - truth) ** norm) ** (1 / norm) for field in fields])
            values[f"{name}_L{norm}"] = fitted_order(spacings, errors, SPACINGS[-1])
            values[f"{name}_L{norm}_slope"] = np.polyfit(np.log(spacings), np.log(errors), 1)[0]
            axes.loglog(spacings, errors, "o-", label=f"L{norm}")
        second = spacings**2 - SPACINGS[-1] ** 2
        axes.loglog(spacings, errors[0] * second / second[0], "k:", label="second order")
        axes.set(title=f"Error of {name} (m/s)", xlabel="cell size (m)")
        axes.set_xticks(spacings, map(str, spacings))
        axes.set_xticks([], minor=True)
        axes.legend()
    return values


_KINDS = [(name, norm) for name in "uw" for norm in ("L1", "L2")]
CHECKS = {f"{name}_{norm}": Check(f"Fitted order of {name}, {norm}", low=1.8) for name, norm in _KINDS}
CHECKS |= {f"{name}_{norm}_slope": Check(f"Plain slope of {name}, {norm}", "about 2") for name, norm in _KINDS}
EXPERIMENT = Experiment(
    "Convergence",
    "How fast does the error fall as the cells shrink? The paper's cosine hill runs with cells of 400, 250 and 200 "
    "m, and each run is compared with one at 100 m. All are interpolated by cubic splines to the 400 m corners "
    "above the hill. L1 is the mean error and L2 its root mean square.\n\n"
    "The paper gives the plain slope of the error against the cell size Δ, on logarithmic axes. That overstates "
    "the order, because the 100 m run has an error of its own. The fitted order allows for it: it is the p that "
    "best fits C (Δ^p − 100^p).\n\n"
    "The runs last half an hour on 20 × 8 × 10 km, which is shorter and smaller than the paper's. The upwind and "
    "downwind sides are open. In so short a periodic domain, the short waves from the start would come round to "
    "the hill again; the paper's 64 km prevent that.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS, LEAPFROG: CHECKS},
    compared_with="The paper",
)

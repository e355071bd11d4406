"""A very low bell, whose waves are known at every time."""

import numpy as np
from matplotlib.figure import Figure

from validation import theory
from validation.bench import DEFAULT, LEAPFROG, Bench
from validation.drawing import panels, shade
from validation.experiment import Check, Experiment, Values
from validation.result import Result, percent_error

CASE = "validation/cases/linear_theory.toml"
HEIGHTS = (800, 2000)


def model_and_theory(result: Result, height: float) -> tuple[np.ndarray, np.ndarray]:
    """w on a level, without the last row and column, which repeat the first."""
    case, air = result.case, result.case.atmosphere
    ground, lid = result.read("terrain")[:-1, :-1], result.read("zn")[-1]
    w = theory.started_waves(
        ground, case.domain.spacing[0], lid, air.wind, air.brunt_vaisala, height, case.time.duration
    )
    return result.plane("w", height)[:-1, :-1], w * theory.density_scaling(height, air.brunt_vaisala, air.theta)


def measure(bench: Bench, picture: Figure) -> Values:
    runs = {
        "coarse": bench.run(CASE, "domain.spacing=400"),
        "fine": bench.run(CASE),
        "oblique": bench.run(CASE, "atmosphere.wind=[-6, 8]"),
    }
    pairs = {(name, height): model_and_theory(run, height) for name, run in runs.items() for height in HEIGHTS}
    values = {f"{name}_{height}": percent_error(*pair) for (name, height), pair in pairs.items()}
    values |= {f"order_{z}": np.log2(values[f"coarse_{z}"] / values[f"fine_{z}"]) for z in HEIGHTS}

    x, y, axes = runs["fine"].read("xn")[:-1], runs["fine"].read("yn")[:-1], panels(picture, 3, 2)
    for row, (name, height) in enumerate([("fine", 800), ("fine", 2000), ("oblique", 800)]):
        model, exact = pairs[name, height]
        shade(axes[2 * row], x, y, 1000 * model, f"w at {height} m (mm/s)" + ", oblique wind" * (name == "oblique"))
        shade(axes[2 * row + 1], x, y, 1000 * (model - exact), "Model less theory (mm/s)")
    return values


def _checks(most: float, least_order: float) -> dict[str, Check]:
    checks = {}
    for z, coarse in zip(HEIGHTS, (18, 12), strict=True):
        checks[f"coarse_{z}"] = Check(f"Error of w at {z} m, 400 m cells (%)", f"CM1: {coarse}")
        checks[f"fine_{z}"] = Check(f"Error of w at {z} m, 200 m cells (%)", "CM1: 4.6", high=most)
        checks[f"oblique_{z}"] = Check("The same in a wind of (−6, 8) m/s (%)", high=most)
        checks[f"order_{z}"] = Check(f"Order at {z} m, from 400 to 200 m cells", low=least_order)
    return checks


EXPERIMENT = Experiment(
    "Linear theory",
    "A 10 m/s wind starts suddenly over a bell-shaped hill only 10 m high. The waves are so weak that linear "
    "theory gives them exactly. The vertical wind w is compared with that theory after 900 s. The theory is the "
    "solution of the linear Boussinesq equations in the same periodic box, scaled for the fall of density with "
    "height.\n\n"
    "The order says how fast the error falls with the cell size: 2 means that halving the cells quarters it.",
    (CASE,),
    measure,
    {DEFAULT: _checks(4.6, 1.8), LEAPFROG: _checks(15, -np.inf)},
    compared_with="Theory, and CM1",
)

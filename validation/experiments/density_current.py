"""A cold bubble that spreads along the ground."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values, near

CASE = "validation/cases/density_current.toml"


def front(x: np.ndarray, warming: np.ndarray) -> float:
    """The last place where θ′ rises through −1 K."""
    last = np.flatnonzero(warming <= -1)[-1]
    return float(np.interp(-1, warming[last : last + 2], x[last : last + 2]))


def measure(bench: Bench, picture: Figure) -> Values:
    result = bench.run(CASE)
    warming, w = result.section("theta") - result.case.atmosphere.theta, result.section("w")
    u = result.section("u")[:, result.read("xn") >= 0]
    upper, lower = panels(picture, 2)
    section(upper, result, warming, "θ′ (K)", x=(0, 19.2), top=4.8)
    section(lower, result, w, "w (m/s)", x=(0, 19.2), top=4.8)
    return {
        "front": front(result.read("x"), warming[0]),
        "theta_min": warming.min(),
        "asymmetry": abs(warming - warming[:, ::-1]).max(),
        "u_max": u.max(),
        "u_min": u.min(),
        "w_max": w.max(),
        "w_min": w.min(),
    }


CHECKS = {
    "front": near("Front, where θ′ = −1 K in the lowest cells (m)", 15537, by=250),
    "theta_min": near("Least θ′ (K)", -9.77, by=0.3),
    "asymmetry": Check("Largest difference of θ′ from its mirror image (K)", high=0.01),
    "u_max": Check("Greatest u (m/s)", "36.46"),
    "u_min": Check("Least u (m/s)", "-15.19"),
    "w_max": Check("Greatest w (m/s)", "12.93"),
    "w_min": Check("Least w (m/s)", "-15.95"),
}
EXPERIMENT = Experiment(
    "Density current",
    "A cold bubble falls, spreads along the ground, and rolls up into billows (Straka et al. 1993). θ′ is the "
    "departure of potential temperature from its surroundings. The figures are taken after 900 s, with 50 m cells "
    "and a viscosity of 75 m²/s. The published ones are from the authors' reference run, with 25 m cells. Both "
    "halves of the flow are simulated, and the right one is shown.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="A standard test case",
)

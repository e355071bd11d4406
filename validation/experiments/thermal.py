"""A warm bubble in neutral air."""

from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values, near

CASE = "validation/cases/thermal.toml"


def measure(bench: Bench, picture: Figure) -> Values:
    result = bench.run(CASE)
    warming, w = result.section("theta") - result.case.atmosphere.theta, result.section("w")
    left, right = panels(picture, 1, 2, height=4)
    section(left, result, warming, "θ′ (K)", x=(-5, 5))
    section(right, result, w, "w (m/s)", x=(-5, 5))
    return {"w_max": w.max(), "w_min": w.min(), "theta_max": warming.max(), "theta_min": warming.min()}


CHECKS = {
    "w_max": near("Greatest w (m/s)", 14.54, share=0.05),
    "w_min": near("Least w (m/s)", -8.58, share=0.05),
    "theta_max": Check("Greatest θ′ (K)", "2.07"),
    "theta_min": Check("Least θ′ (K)", "-0.144"),
}
EXPERIMENT = Experiment(
    "Dry thermal",
    "A bubble 2 K warmer than the neutral air round it rises and curls into two rotors (Bryan and Fritsch 2002). "
    "The figures are taken after 1000 s, with 100 m cells and no mixing.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="A standard test case",
)

"""Faint waves in a channel."""

from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Experiment, Values, near

CASE = "validation/cases/gravity_wave.toml"


def measure(bench: Bench, picture: Figure) -> Values:
    result = bench.run(CASE)
    undisturbed = bench.run(CASE, "atmosphere.theta_perturbation=0", "time.duration=0")
    warming = 1000 * (result.section("theta") - undisturbed.section("theta"))
    section(panels(picture, 1)[0], result, warming, "θ′ (mK)")
    return {"theta_max": warming.max(), "theta_min": warming.min()}


CHECKS = {"theta_max": near("Greatest θ′ (mK)", 2.8, share=0.1), "theta_min": near("Least θ′ (mK)", -1.5, share=0.1)}
EXPERIMENT = Experiment(
    "Inertia-gravity wave",
    "A faint warm column spreads as gravity waves along a channel (Skamarock and Klemp 1994, the nonhydrostatic "
    "case). The figures are taken after 3000 s, with 500 m cells. By then the wind has carried the middle of the "
    "pattern from −50 to +10 km. In single precision, the output resolves θ to 0.03 mK.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="A standard test case",
)

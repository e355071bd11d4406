"""Still air whose layering the base state does not know."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values

CASE = "validation/cases/inversion.toml"


def measure(bench: Bench, picture: Figure) -> Values:
    aloft = bench.run(CASE)
    lowered = "288 * exp(1e-4 * z / 9.81) * (exp(3e-4 * min(max(z - 500, 0), 1000) / 9.81) - 1)"
    grounded = bench.run(CASE, f"atmosphere.theta_perturbation={lowered}")
    precise = bench.run(CASE, "numerics.precision=double")
    history, field = panels(picture, 1, 2, height=3.2)
    for result, label in ((aloft, "above the summit"), (grounded, "meets the ground"), (precise, "double precision")):
        peaks = np.nanmax(abs(result.read("w")), axis=(1, 2, 3))
        history.plot(result.read("time")[1:] / 3600, peaks[1:], label=label)
    history.set(xlabel="time (h)", ylabel="largest |w| (m/s)", yscale="log")
    history.legend()
    section(field, grounded, grounded.section("w"), "w (m/s), inversion on the ground")
    return {"aloft": aloft.peak("w"), "grounded": grounded.peak("w"), "double": precise.peak("w")}


CHECKS = {
    "aloft": Check("Largest false w, inversion from 2 to 3 km (m/s)", "about 1e-4", high=1e-3),
    "double": Check("The same in double precision (m/s)"),
    "grounded": Check("Largest false w, inversion from 0.5 to 1.5 km (m/s)"),
}
EXPERIMENT = Experiment(
    "Air at rest under an inversion",
    "Still air over steep ground should stay still, so any wind here is the model's error. The test follows Klemp "
    "(2011) and Shaw and Weller (2016). It runs for five hours over a rippled ridge 1 km high, with 500 m cells, "
    "no mixing and no sponge.\n\n"
    "The published figure is Shaw and Weller's for cut cells. With terrain-following layers they found about 0.3 "
    "m/s.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="A standard test case",
)

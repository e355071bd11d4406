"""Neutral air round the hemisphere, where only the wall can go wrong."""

import numpy as np
from matplotlib.figure import Figure

from validation import theory
from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values, near
from validation.result import percent_error

CASE = "validation/cases/potential_flow.toml"


def measure(bench: Bench, picture: Figure) -> Values:
    result = bench.run(CASE)
    time, x, z = (result.read(name) for name in ("time", "xn", "zn"))
    wind, radius = result.case.atmosphere.wind[0], result.case.terrain.radius
    assert radius
    # The mean takes out the sound that the sudden start leaves in the box.
    u = np.mean([result.section("u", int(record)) for record in np.flatnonzero(time >= time[-1] / 2)], axis=0) / wind
    exact = theory.wind_round_sphere(x, z[:, None], radius)
    middle, top = len(x) // 2, int(np.argmin(abs(z - radius)))

    model, truth, error, profile = panels(picture, 2, 2)
    for axes, field, title in (
        (model, u - 1, "u/U − 1"),
        (truth, exact - 1, "Exact"),
        (error, u - exact, "Difference"),
    ):
        section(axes, result, field, title, x=(-3, 3), top=3, most=None if axes is error else 1)
    profile.plot(exact[top:, middle], z[top:] / 1000, "k", label="exact")
    profile.plot(u[top:, middle], z[top:] / 1000, ".", label="model")
    profile.set(title="Over the top", xlabel="u/U", ylabel="z (km)")
    profile.legend()
    return {
        "top": u[top, middle],
        "above": u[top + 1, middle] / exact[top + 1, middle],
        "windward": percent_error(u[:, :middle] - 1, exact[:, :middle] - 1),
        "lee": percent_error(u[:, middle:] - 1, exact[:, middle:] - 1),
    }


CHECKS = {
    "top": near("u/U on the top", 1.5, share=0.05),
    "above": near("u one cell above the top, over the exact value", 1, share=0.05),
    "windward": Check("Error of u − U in the windward half of the section (%)"),
    "lee": Check("The same in the lee half (%)"),
}
EXPERIMENT = Experiment(
    "Potential flow",
    "Neutral air at speed U flows round a hemisphere with ten cells to its radius. Nothing but the treatment of "
    "the ground can go wrong here. The result is averaged from 200 to 400 s, and compared with the exact potential "
    "flow, which is for unbounded air of constant density.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="Theory",
)

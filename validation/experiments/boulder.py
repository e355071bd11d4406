"""The Boulder windstorm of 1972."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values, near
from validation.masts import find
from validation.result import Result

CASE = "validation/cases/boulder.toml"
#: m. The undisturbed wind blows toward +x at all heights between these.
_ALOFT = (3000, 18000)


def storm_figures(result: Result, aloft: tuple[float, float] = _ALOFT) -> Values:
    strongest, zn = np.nanmax(result.read("u_agl")[:, 0, 0], axis=1), result.read("zn")
    least = np.nanmin(result.read("u")[:, (zn >= aloft[0]) & (zn <= aloft[1])])
    return {"strongest": float(strongest.max()), "at_the_end": float(strongest[-1]), "least_aloft": float(least)}


def measure(bench: Bench, picture: Figure) -> Values:
    result = bench.run(CASE, f"atmosphere.sounding={find(bench, 'boulder_1972.csv')}")
    record = int(np.argmin(abs(result.read("time") - 6000)))
    (axes,) = panels(picture, 1, height=4.2)
    section(axes, result, result.section("u", record), "u (m/s) and θ after 100 minutes", x=(-40, 70), top=20)
    x, z, theta = result.read("x") / 1000, result.read("z") / 1000, result.section("theta", record)
    axes.contour(x, z, theta, np.arange(292, 560, 8), colors="k", linewidths=0.4)
    return storm_figures(result)


CHECKS = {
    "strongest": near("Strongest u at 100 m above the ground, at any time (m/s)", 32.1, share=0.2),
    "at_the_end": Check("The same after three hours (m/s)", "18.7"),
    "least_aloft": Check("Least u from 3 to 18 km; the wave breaks where it is negative (m/s)", "-1.9", high=0),
}
EXPERIMENT = Experiment(
    "The Boulder windstorm",
    "The Grand Junction ascent of 11 January 1972 (NOAA IGRA, station 72476), unsmoothed and with its true directions, "
    "crosses a ridge 2 km high on free-slip ground. The wave breaks in the stratosphere. The wind aloft is from the "
    "north-west, so the storm is weaker than in studies that turn all of it across the ridge.\n\n"
    "The last column is our own run of CM1 r21.1 on the same cells, with the same θ and u and no v. It had "
    "`cm1setup` 1, `sgsmodel` 1, `psolver` 3, steps of 4 s, radiating sides with `roflux` 1, and the same sponge. Both "
    "are sampled every ten minutes, CM1 at its lowest level. The two agree closely for the first hour, and then "
    "their lee waves part. At the sharp inversion near 16 km, this model's θ has wiggles of a few kelvins from cell to "
    "cell, which CM1's has not.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    needs="data",
    compared_with="CM1",
)

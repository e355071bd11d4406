"""A front that the sounding file brings, over a plain and over a slope."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels
from validation.experiment import Check, Experiment, Values
from validation.result import Result

CASE = "validation/cases/front.toml"
#: As validation/cases/front.csv has them: the times of the passage, and the air at the mast before and after.
PASSAGE, EAST, NORTH = (1200, 2400), (10, 2 / 3), (0, -34 / 3)
THETA = ((0, 1500, 6000), (294, 304.5, 318))
SLOPE = ("terrain.formula=400 + 0.03 * x + 0.02 * y + 400 * exp(-(x**2 + y**2) / 1500**2)", "physics.turbulence=tke")


def _mast(result: Result) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return result.read("mast_time"), result.read("u_mast", 0), result.read("v_mast", 0)


def _error(result: Result) -> np.ndarray:
    time, u, v = _mast(result)
    return np.hypot(u - np.interp(time, PASSAGE, EAST), v - np.interp(time, PASSAGE, NORTH))


def measure(bench: Bench, picture: Figure) -> Values:
    plain, periodic, slope = bench.run(CASE), bench.run(CASE, "domain.boundaries=periodic"), bench.run(CASE, *SLOPE)
    time, u, v = _mast(plain)
    during = (time > PASSAGE[0]) & (time < PASSAGE[1])
    halfway = np.interp(-np.mean(NORTH), -v[during], time[during])
    theta = plain.read("theta", -1) - np.interp(plain.read("z"), *THETA)[:, None, None]

    wind, errors = panels(picture, 1, 2, height=3.2)
    for values, ends, name in ((u, EAST, "u"), (v, NORTH, "v")):
        wind.plot(time / 60, values, label=name)
        wind.plot(time / 60, np.interp(time, PASSAGE, ends), "k:", label="the file" if name == "v" else None)
    wind.set(xlabel="time (min)", ylabel="wind at 500 m, in the middle (m/s)")
    for result, label in ((plain, "open sides"), (periodic, "periodic sides")):
        errors.plot(result.read("mast_time") / 60, _error(result), label=label)
    errors.set(xlabel="time (min)", ylabel="its error (m/s)")
    wind.legend()
    errors.legend()
    after = time > PASSAGE[1]
    return {
        "delay": float(abs(halfway - np.mean(PASSAGE))),
        "error": float(_error(plain).max()),
        "ringing": float(max(np.ptp(u[after]), np.ptp(v[after]))),
        "w": plain.peak("w"),
        "theta": float(abs(theta).max()),
        "periodic": float(_error(periodic).max()),
        "mass": plain.mass_drift,
        "mass_on_slope": slope.mass_drift,
    }


CHECKS = {
    "delay": Check("Error in the time at which the wind has half turned (s)", "0", high=30),
    "error": Check("Largest error of the wind at the mast (m/s)", "0", high=0.3),
    "ringing": Check("Range of the wind after the front (m/s)", "0", high=0.2),
    "w": Check("Largest w (m/s)", "0", high=0.1),
    "theta": Check("Largest error of θ at the end (K)", "0", high=0.2),
    "periodic": Check("Largest error of the wind between periodic sides (m/s)", "0", high=0.3),
    "mass": Check("Drift of mass", "0", high=1e-6),
    "mass_on_slope": Check("Drift of mass over a hill on a slope, whose sides all differ", "0", high=1e-6),
}
EXPERIMENT = Experiment(
    "A front through the sides",
    "The sounding file holds four times. In twenty minutes its wind turns from west to north, and its lowest air "
    "cools by 6 K. Over a plain with no friction the model should follow the file exactly, and then stay still. The "
    "domain is 12 km wide and has open sides and the Coriolis force.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="An exact solution",
)

"""The stable night of GABLS1."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels
from validation.experiment import Check, Experiment, Values
from validation.masts import find, rms_error
from validation.result import Result

CASE = "validation/cases/gabls1.toml"


def last_hour(result: Result, values: np.ndarray) -> np.ndarray:
    """The mean of a field or a map over it, in the one column."""
    time = result.read("time")
    return values[time >= time[-1] - 3600].mean(axis=0)[..., 0, 0]


def own_figures(result: Result) -> Values:
    speed = last_hour(result, np.hypot(result.read("u"), result.read("v")))
    return {
        "jet": float(speed.max()),
        "jet_height": float(result.read("zn")[speed.argmax()]),
        "friction": float(last_hour(result, result.read("friction_velocity"))),
    }


def measure(bench: Bench, picture: Figure) -> Values:
    published = np.genfromtxt(find(bench, "gabls1.csv"), delimiter=",", names=True)
    result, heights, errors = bench.run(CASE), published["height"], {}
    profiles = (
        ("speed", "speed (m/s)", "zn", np.hypot(result.read("u"), result.read("v"))),
        ("theta", "θ (K)", "z", result.read("theta")),
    )
    for axes, (name, label, along, values) in zip(panels(picture, 1, 2, height=3.6), profiles, strict=True):
        ours, z = last_hour(result, values), result.read(along)
        errors[name] = rms_error(np.interp(heights, z, ours), published[f"{name}_mean"])
        axes.fill_betweenx(heights, published[f"{name}_least"], published[f"{name}_most"], color="0.85")
        axes.plot(published[f"{name}_mean"], heights, "k:", label="large-eddy simulations")
        axes.plot(ours, z, color="tab:red", label="the model")
        axes.set(xlabel=label, ylabel="height (m)", ylim=(0, 350))
        axes.legend()
    return errors | own_figures(result)


CHECKS = {
    "speed": Check("RMS difference of speed from their mean, 10 to 350 m (m/s)", high=0.5),
    "theta": Check("The same for θ (K)", high=0.4),
    "jet": Check("Speed of the jet (m/s)", "9.4 to 9.7"),
    "jet_height": Check("Its height (m)", "155 to 195"),
    "friction": Check("u* (m/s)", "0.25 to 0.29"),
}
EXPERIMENT = Experiment(
    "A stable night",
    "GABLS1: under a geostrophic wind of 8 m/s, the ground cools by 0.25 K an hour. The model is one column of 8 m "
    "cells with the RANS closure. Its ninth hour is set beside eight large-eddy simulations (Beare et al. 2006). Their "
    "profiles are in the repository Exawind/wind-energy, under `GABLS/gabls_data/res_3.125m`. The experiment reads "
    "their range and mean from `gabls1.csv`, whose columns are `height`, and `speed_` and `theta_` with `least`, "
    "`mean` and `most`.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    needs="data",
    compared_with="Large-eddy simulations",
)

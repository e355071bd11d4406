"""Prandtl's flow down a cold slope."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels
from validation.experiment import Experiment, Values, near

CASE = "validation/cases/slope_flow.toml"
#: As the case has them, with θ in the middle of the slope.
SLOPE, FREQUENCY, VISCOSITY, COOLING, THETA = np.radians(20), 0.02, 6, 0.04, 303.2
DEPTH = np.sqrt(2 * VISCOSITY / (FREQUENCY * np.sin(SLOPE)))
#: At the ground. The case's flux is per unit of map area.
BUOYANCY = 9.81 / THETA * COOLING * np.cos(SLOPE) * DEPTH / VISCOSITY
_HEIGHTS, _PLACES = np.arange(2, 200, 2), (-20, -10, 0, 10, 20)


def exact(distance: np.ndarray) -> np.ndarray:
    return BUOYANCY / FREQUENCY * np.exp(-distance / DEPTH) * np.sin(distance / DEPTH)


def measure(bench: Bench, picture: Figure) -> Values:
    masts = ", ".join(f'{{name="{x}", position=[{x}, 0], heights={_HEIGHTS.tolist()}}}' for x in _PLACES)
    result = bench.run(CASE, f"output.masts=[{masts}]")
    time, period = result.read("mast_time"), 2 * np.pi / (FREQUENCY * np.sin(SLOPE))
    downhill = result.read("u_mast") * np.cos(SLOPE) - result.read("w_mast") * np.sin(SLOPE)
    profiles = downhill[:, time > time[-1] - period].mean(axis=1).reshape(len(_PLACES), -1)
    speed, distance = profiles.mean(axis=0), _HEIGHTS * np.cos(SLOPE)
    near_jet = speed > 0.9 * speed.max()
    bend, rise, _ = np.polyfit(distance[near_jet], speed[near_jet], 2)

    (axes,) = panels(picture, 1, height=3.2)
    axes.plot(exact(distance), distance, "k:", label="Prandtl")
    axes.plot(speed, distance, color="tab:red", label="the model")
    axes.set(xlabel="wind down the slope (m/s)", ylabel="distance from the ground (m)")
    axes.legend()
    jet = np.array(np.pi / 4 * DEPTH)
    return {"speed": float(speed.max() / exact(jet)), "height": float(-rise / (2 * bend) / jet)}


CHECKS = {
    "speed": near("The jet's speed over the exact one", 1, share=0.1),
    "height": near("Its distance from the ground over the exact one", 1, share=0.1),
}
EXPERIMENT = Experiment(
    "Flow down a cold slope",
    "With a constant viscosity, the flow down an endless cooled slope has an exact solution (Prandtl 1942). Here a "
    "slope of 20° cuts through 4 m cells, and the exact jet lies 33 m from it. The wind is taken halfway down, and "
    "averaged over the third period of the oscillation with which it starts. The sides are open: a closed valley "
    "would soon fill with cold air. No-slip ground acts about half a cell below its true height, so the jet lies "
    "low: in 5 m cells its distance is 0.897 of the exact one.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="An exact solution",
)

"""The pressure force on a low ridge."""

import numpy as np
from matplotlib.figure import Figure

from validation import theory
from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Experiment, Values, near
from validation.result import Result

CASES = {kind: f"validation/cases/ridge_{kind}.toml" for kind in ("nonhydrostatic", "hydrostatic")}


def scaled_drag(result: Result) -> np.ndarray:
    air, height = result.case.atmosphere, result.case.terrain.height
    assert height
    density = theory.stratified_air(0, air.brunt_vaisala, air.theta)[2]
    hydrostatic = np.pi / 4 * density * air.brunt_vaisala * air.wind[0] * height**2
    return result.read("drag_x") / np.ptp(result.read("yn")) / hydrostatic


def settled(series: np.ndarray) -> float:
    return float(series[3 * len(series) // 4 :].mean())


def measure(bench: Bench, picture: Figure) -> Values:
    values, axes = {}, panels(picture, 2, 2)
    for (kind, case), waves, history in zip(CASES.items(), axes[:2], axes[2:], strict=True):
        result = bench.run(case)
        air, terrain = result.case.atmosphere, result.case.terrain
        assert terrain.radius
        time, drag = result.read("time"), scaled_drag(result)
        values[kind] = settled(drag)

        radius = terrain.radius / 1000
        section(waves, result, result.section("w"), f"w (m/s), {kind}", x=(-6 * radius, 14 * radius), top=8)
        history.plot(time, drag, label="model")
        history.axhline(theory.ridge_drag(air.brunt_vaisala * terrain.radius / air.wind[0]), c="k", label="theory")
        history.set(xlabel="time (s)", ylabel="drag / (π/4) ρ N U h²", ylim=(0, 1.3))
        history.legend()
    return values


CHECKS = {
    "nonhydrostatic": near("Drag at N a/U = 1", round(theory.ridge_drag(1), 3), share=0.05),
    "hydrostatic": near("Drag at N a/U = 10", round(theory.ridge_drag(10), 3), share=0.05),
}
EXPERIMENT = Experiment(
    "Drag on a low ridge",
    "Stratified air pushes on a ridge as it makes waves over it. The ridge is a Witch of Agnesi of height h = 10 "
    "m, with five cells to its half-width a. The flow is nonhydrostatic when N a/U is 1, and nearly hydrostatic "
    "when it is 10.\n\n"
    "The drag is averaged over the last quarter of the run, and divided by the hydrostatic value, (π/4) ρ N U h². "
    "The published figures are those of linear theory.",
    tuple(CASES.values()),
    measure,
    {DEFAULT: CHECKS},
    compared_with="Theory",
)

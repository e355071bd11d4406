"""Warm rain on a ridge, against CM1."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section
from validation.experiment import Check, Experiment, Values, near
from validation.result import Result

CASE = "validation/cases/moist_ridge.toml"
#: CM1's rain after three hours, in mm, on the columns from 7.5 km before the crest to 19.5 km behind it.
CM1_X = 1000 * np.arange(-7.5, 20)
CM1_RAIN = np.array([
    0.001, 0.011, 0.095, 0.364, 0.823, 1.422, 2.060, 2.623, 2.984, 3.048, 2.787, 2.225, 1.658, 1.208,
    0.871, 0.621, 0.436, 0.302, 0.205, 0.137, 0.090, 0.058, 0.036, 0.021, 0.012, 0.006, 0.003, 0.001,
])  # fmt: skip
_REFINED = ("domain.levels=1", "domain.cube=4")


def _rain(result: Result) -> tuple[np.ndarray, np.ndarray]:
    return result.read("x"), result.read("rain", -1, 0)


def _total(x: np.ndarray, rain: np.ndarray) -> float:
    return float(rain.sum() * (x[1] - x[0]) / 1000)


def _windward(x: np.ndarray, rain: np.ndarray) -> float:
    return float(100 * rain[x < 0].sum() / rain.sum())


def _drift(result: Result) -> float:
    water = result.read("water")
    return float(abs(water / water[0] - 1).max())


def measure(bench: Bench, picture: Figure) -> Values:
    result, refined = bench.run(CASE), bench.run(CASE, *_REFINED)
    x, rain = _rain(result)
    cloud, falling, w, ground = panels(picture, 2, 2)
    section(cloud, result, 1000 * result.section("qc"), "Cloud water (g/kg)", x=(-50, 50), top=9)
    section(falling, result, 1000 * result.section("qr"), "Rain water (g/kg)", x=(-20, 20), top=3)
    section(w, result, result.section("w"), "w (m/s)", x=(-50, 50), top=9)
    ground.plot(x / 1000, rain, label="this model")
    ground.plot(x / 1000, _rain(refined)[1], label="refined at the ground")
    ground.plot(CM1_X / 1000, CM1_RAIN, "k:", label="CM1")
    ground.set(title="Rain after three hours (mm)", xlabel="x (km)", xlim=(-20, 20))
    ground.legend()
    fields = (run.read(group + q) for run in (result, refined) for group in run.groups for q in ("qv", "qc", "qr"))
    return {
        "total": _total(x, rain),
        "refined_total": _total(*_rain(refined)),
        "peak": float(rain.max()),
        "windward": _windward(x, rain),
        "drift": _drift(result),
        "refined_drift": _drift(refined),
        "least": min(float(np.nanmin(field)) for field in fields),
    }


_TOTAL = round(_total(CM1_X, CM1_RAIN), 1)
CHECKS = {
    "total": near("Rain, summed across the ridge (mm km)", _TOTAL, share=0.25),
    "refined_total": near("The same with a finer level at the ground (mm km)", _TOTAL, share=0.25),
    "peak": near("Most rain (mm)", round(CM1_RAIN.max(), 2), share=0.25),
    "windward": near("Share that falls before the crest (%)", round(_windward(CM1_X, CM1_RAIN)), by=10),
    "drift": Check("Drift of all water", "0", high=1e-6),
    "refined_drift": Check("The same with the finer level", "0", high=1e-6),
    "least": Check("Least mixing ratio", "0", low=0),
}
EXPERIMENT = Experiment(
    "Rain on a ridge",
    "Air with a relative humidity of 95 % crosses a ridge 1 km high and 10 km in half-width, at 15 m/s, for three "
    "hours. N is 0.012 /s, and θ at the ground is 285 K. The cloud forms on the windward slope. It is barely thick "
    "enough to rain, so in both models the rain starts late on that slope, and most of it drifts past the crest.\n\n"
    "The published figures are from our run of CM1 r21.1 on the same section and cells, with Kessler's scheme "
    "(`ptype` 1, `eqtset` 2). It had `psolver` 3, a step of 10 s, fifth-order advection with WENO for scalars, no "
    "turbulence closure, free slip, periodic sides and the same sponge.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="CM1",
)

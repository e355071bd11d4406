"""The bell against a terrain-following model."""

import zipfile

import numpy as np
from matplotlib.figure import Figure

from runtime.errors import InputError
from validation.bench import Bench
from validation.drawing import panels, section, shade
from validation.experiment import DEFAULT, Check, Experiment, Values, near
from validation.result import percent_error

CASE = "validation/cases/short_bell.toml"
_EXTREMES = {800: (0.806, -1.758), 2000: (0.701, -0.560)}


def _reference(bench: Bench) -> dict[int, np.ndarray]:
    domain = bench.load(CASE).domain
    assert bench.reference and domain.size
    shape = tuple(round(domain.size[axis] / domain.spacing[axis]) for axis in (1, 0))
    cure = f"Give an .npz file with the arrays w800 and w2000, each shaped {shape}."
    try:
        with np.load(bench.reference) as file:
            planes = {height: file[f"w{height}"].astype(float) for height in _EXTREMES}
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"--reference: cannot read {bench.reference}. {cure}") from error
    if any(plane.shape != shape for plane in planes.values()):
        raise InputError(f"--reference: {bench.reference} is for another mesh. {cure}")
    return planes


def measure(bench: Bench, picture: Figure) -> Values:
    reference, result = _reference(bench), bench.run(CASE)
    x, y, axes = result.read("x"), result.read("y"), panels(picture, 3, 2)
    values: Values = {}
    for row, (height, theirs) in enumerate(reference.items()):
        w = result.plane("w", height)
        w = (w[1:, 1:] + w[1:, :-1] + w[:-1, 1:] + w[:-1, :-1]) / 4
        values |= {f"error_{height}": percent_error(w, theirs), f"max_{height}": w.max(), f"min_{height}": w.min()}
        shade(axes[2 * row], x, y, w, f"w at {height} m (m/s)")
        shade(axes[2 * row + 1], x, y, w - theirs, "Model less CM1 (m/s)")

    wind, x = result.case.atmosphere.wind[0], result.read("xn")
    lowest = result.read("u", -1, 1) - wind
    section(axes[4], result, result.section("u") - wind, "u − U (m/s)", x=(-4, 14), top=3)
    shade(axes[5], x, result.read("yn"), lowest, "u − U one cell above the floor (m/s)")
    # Waves are smooth over a few cells. A wake from the wall is a kink in the lowest ones.
    lee = result.section("u")[1:5, (x >= 4000) & (x <= 12000)]
    return values | {"wake": (lee[0] - (3 * lee[1] - 3 * lee[2] + lee[3])).mean()}


CHECKS = {
    key: check
    for z, (most, least) in _EXTREMES.items()
    for key, check in (
        (f"error_{z}", Check(f"Difference of w at {z} m (%)", high=8)),
        (f"max_{z}", near(f"Greatest w at {z} m (m/s)", most, share=0.1)),
        (f"min_{z}", near(f"Least w at {z} m (m/s)", least, share=0.1)),
    )
} | {"wake": Check("Wake: lowest u less the parabola through the three above, mean 4 to 12 km behind (m/s)")}
EXPERIMENT = Experiment(
    "The bell against CM1",
    "The paper's bell on 32 × 16 × 16 km with 200 m cells, after 1800 s, against CM1 r21.1 on the same case. CM1's "
    "result is not part of this repository: `--reference` names an `.npz` file with `w800` and `w2000` on cells.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    needs="reference",
)

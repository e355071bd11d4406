"""The bell against a terrain-following model."""

import zipfile

import numpy as np
from matplotlib.figure import Figure

from runtime.errors import InputError
from validation.bench import DEFAULT, Bench
from validation.drawing import panels, section, shade
from validation.experiment import Check, Experiment, Values, near
from validation.result import Result, percent_error

CASE = "validation/cases/short_bell.toml"
_EXTREMES = {800: (0.806, -1.758), 2000: (0.701, -0.560)}
_FINER = (
    "domain.levels=1",
    "domain.cube=8",
    "domain.refine=[{level = 1, box = [[-16000, 16000], [-3200, 3200], [0, 3200]]}]",
)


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


def _on_cells(result: Result, height: int) -> np.ndarray:
    w = result.plane("w", height)
    return (w[1:, 1:] + w[1:, :-1] + w[:-1, 1:] + w[:-1, :-1]) / 4


def _on_coarse_cells(refined: Result, height: int) -> np.ndarray:
    """The finer level has a corner in the middle of each. It spans the domain, as it follows the ground."""
    layer = int(np.argmin(abs(refined.read("level_1/zn") - height)))
    fine = refined.read("level_1/w", -1, layer)[1::2, 1::2]
    return np.where(np.isnan(fine), _on_cells(refined, height), fine)


def measure(bench: Bench, picture: Figure) -> Values:
    reference, result, refined = _reference(bench), bench.run(CASE), bench.run(CASE, *_FINER)
    x, y, axes = result.read("x"), result.read("y"), panels(picture, 4, 2)
    values: Values = {}
    for row, (height, theirs) in enumerate(reference.items()):
        w, finer = _on_cells(result, height), _on_coarse_cells(refined, height)
        values |= {f"error_{height}": percent_error(w, theirs), f"max_{height}": w.max(), f"min_{height}": w.min()}
        values |= {f"ours_{height}": percent_error(w, finer), f"theirs_{height}": percent_error(theirs, finer)}
        shade(axes[2 * row], x, y, w, f"w at {height} m (m/s)")
        shade(axes[2 * row + 1], x, y, w - theirs, "Model less CM1 (m/s)")
        shade(axes[4 + row], x, y, finer - theirs, f"Model with 100 m cells less CM1, at {height} m (m/s)")

    wind, x = result.case.atmosphere.wind[0], result.read("xn")
    lowest = result.read("u", -1, 1) - wind
    section(axes[6], result, result.section("u") - wind, "u − U (m/s)", x=(-4, 14), top=3)
    shade(axes[7], x, result.read("yn"), lowest, "u − U one cell above the floor (m/s)")
    # Waves are smooth over a few cells. A wake from the wall is a kink in the lowest ones.
    lee = result.section("u")[1:5, (x >= 4000) & (x <= 12000)]
    return values | {"wake": (lee[0] - (3 * lee[1] - 3 * lee[2] + lee[3])).mean()}


CHECKS = {
    key: check
    for z, (most, least) in _EXTREMES.items()
    for key, check in (
        (f"error_{z}", Check(f"Difference of w from CM1 at {z} m (%)", high=8)),
        (f"ours_{z}", Check(f"This model against its run with 100 m cells, at {z} m (%)")),
        (f"theirs_{z}", Check(f"CM1 against that run, at {z} m (%)")),
        (f"max_{z}", near(f"Greatest w at {z} m (m/s)", most, share=0.1)),
        (f"min_{z}", near(f"Least w at {z} m (m/s)", least, share=0.1)),
    )
} | {"wake": Check("False wake (m/s)")}
EXPERIMENT = Experiment(
    "The bell against CM1",
    "This model and CM1 r21.1 run the same case: the paper's bell-shaped hill, 400 m high, on a domain of 32 × 16 "
    "× 16 km with 200 m cells. They are compared after 1800 s. The published figures are CM1's. To show how much "
    "of the difference comes from this model's resolution, a second run has 100 m cells over the ground and round "
    "the waves.\n\n"
    "The last row measures a false wake along the ground. It is the lowest u, minus the value extrapolated by a "
    "parabola from the three points above, averaged from 4 to 12 km behind the hill.\n\n"
    "CM1's result is not part of this repository. `--reference` names an `.npz` file with the arrays `w800` and "
    "`w2000`: w at those heights in metres, at the middle of each column of cells.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    needs="reference",
    compared_with="CM1",
)

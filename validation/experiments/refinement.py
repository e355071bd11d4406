"""Refined meshes against a uniformly fine one."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import outline_cubes, panels, section, shade
from validation.experiment import Check, Experiment, Values
from validation.experiments.paper_meshes import UNREFINED
from validation.result import percent_error

CASE = "validation/cases/refinement.toml"
_ONE_LEVEL = ("domain.levels=1", "domain.refine=[{level = 1, box = [[-6000, 10000], [-4000, 4000], [0, 8000]]}]")


def measure(bench: Bench, picture: Figure) -> Values:
    runs = [bench.run(CASE, *changes) for changes in (UNREFINED, _ONE_LEVEL, ())]
    fine = bench.run(CASE, *UNREFINED, f"domain.spacing={runs[0].case.domain.spacing[0] / 4}")
    truth = fine.read("w", -1)[::4, ::4, ::4]
    z, y, x = (runs[0].read(name) for name in ("zn", "yn", "xn"))
    over_hill = np.ix_((z >= 1200) & (z <= 4000), abs(y) <= 3000, abs(x) <= 3000)

    values, axes, middle = {}, panels(picture, 4, 2), len(y) // 2
    for levels, result in enumerate(runs):
        w = result.read("w", -1)
        values[f"near_{levels}"] = percent_error(w[over_hill], truth[over_hill])
        values[f"all_{levels}"] = percent_error(w, truth)
        left, right = axes[2 * levels : 2 * levels + 2]
        section(left, result, w[:, middle], f"w (m/s), levels = {levels}", top=8, most=2.5)
        section(right, result, (w - truth)[:, middle], "Less the uniformly fine run (m/s)", top=8, most=1)
        outline_cubes(right, result)
    section(axes[6], runs[0], truth[:, middle], "w (m/s), uniformly fine", top=8, most=2.5)
    layer = int(np.argmin(abs(z - 2400)))
    shade(axes[7], x, y, (w - truth)[layer], "levels = 2 less uniformly fine, at 2400 m (m/s)")
    return values | {"ratio": values["near_2"] / values["near_0"]}


CHECKS = {f"near_{levels}": Check(f"Difference of w over the hill, levels = {levels} (%)") for levels in range(3)}
CHECKS["ratio"] = Check("Two levels' difference over the unrefined run's", high=1 / 3)
CHECKS |= {f"all_{levels}": Check(f"Difference of w everywhere, levels = {levels} (%)") for levels in range(3)}
EXPERIMENT = Experiment(
    "Refined against uniformly fine",
    "Does a refined mesh give the same answer as one that is fine everywhere? The hemisphere runs with 0, 1 and 2 "
    "levels of refinement from 400 m cells, and each run is compared with a uniform 100 m mesh, at the corners "
    "that they share. The paper reports that each level lowers the difference, in the coarser regions too.\n\n"
    "To keep them cheap, these runs last half an hour on 24 × 12 × 12 km, and their refined boxes are smaller than "
    'those in the paper. "Over the hill" means within 3 km of its axis along x and y, from 1.2 to 4 km up.',
    (CASE,),
    measure,
    {DEFAULT: CHECKS},
    compared_with="Itself, on a fine mesh",
)

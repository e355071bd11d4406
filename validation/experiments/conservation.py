"""What must stay as it is across changes of level."""

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, LEAPFROG, Bench
from validation.experiment import Check, Experiment, Values

CASE = "validation/cases/conservation.toml"
_GROUPS = ("", "level_1/", "level_2/")


def measure(bench: Bench, picture: Figure) -> Values:
    still = bench.run(CASE, "atmosphere.wind=[0, 0]")
    flat = bench.run(CASE, "terrain.formula=0", "atmosphere.wind=[8, 6]")
    winds = [(group + name, speed) for group in _GROUPS for name, speed in zip("uvw", (8, 6, 0), strict=True)]
    return {
        "single": bench.run(CASE).mass_drift,
        "double": bench.run(CASE, "numerics.precision=double").mass_drift,
        "rest": max(still.peak(name) for name, _ in winds),
        "uniform": max(np.nanmax(abs(flat.read(name) - speed)) for name, speed in winds),
    }


CHECKS = {
    "single": Check("Drift of mass in single precision, relative", high=1e-7),
    "double": Check("Drift of mass in double precision, relative", high=1e-12),
    "rest": Check("Largest wind in air at rest (m/s)", high=1e-6),
    "uniform": Check("Largest change of a uniform wind over flat ground (m/s)", high=1e-4),
}
EXPERIMENT = Experiment(
    "Conservation across levels",
    "The boundaries between levels of refinement should neither leak mass nor stir the air. The hemisphere runs "
    "for ten minutes in stratified air, with two levels of refinement. The same case is then run with no wind, and "
    "with no hill. Ideally, every figure would be zero.",
    (CASE,),
    measure,
    {DEFAULT: CHECKS, LEAPFROG: CHECKS},
    compared_with="Exact invariants",
)

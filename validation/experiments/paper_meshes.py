"""The hemisphere on the paper's refined meshes, and what they cost."""

import time

from matplotlib.figure import Figure

from benchmarks.workers.steps import Stepper
from validation.bench import DEFAULT, Bench
from validation.drawing import outline_cubes, panels, section, shade
from validation.experiment import Check, Experiment, Values, near

CASE = "validation/cases/paper_meshes.toml"
UNREFINED = ("domain.levels=0", "domain.refine=[]")
#: By the number of cubes in the paper.
MESHES = {
    64: UNREFINED,
    148: ("domain.levels=1", "domain.refine=[{level = 1, box = [[-8000, 16000], [-8000, 8000], [0, 16000]]}]"),
    232: (),
}


def measure_meshes(bench: Bench, picture: Figure) -> Values:
    values, axes = {}, iter(panels(picture, 3, 2))
    for cubes, changes in MESHES.items():
        start = time.perf_counter()
        result = bench.run(CASE, *changes)
        values[f"minutes_{cubes}"] = (time.perf_counter() - start) / 60
        values |= {f"cubes_{cubes}": float(result.attribute("cubes")), f"mass_{cubes}": result.mass_drift}
        side, plan = next(axes), next(axes)
        section(side, result, result.section("w"), f"w (m/s), {cubes} cubes", x=(-10, 26), top=10, most=2.5)
        outline_cubes(side, result)
        shade(plan, result.read("xn"), result.read("yn"), result.plane("w", 2400), "w at 2400 m (m/s)", most=1.25)
        plan.set(xlim=(-10, 26), ylim=(-12, 12))
    return values


def _stepping_seconds(bench: Bench, *changes: str) -> float:
    """On the clock, for two simulated minutes. One step before it compiles the kernels."""
    stepper = Stepper(bench.load(CASE, *changes), bench.threads, bench.device)
    stepper.advance(steps=1)
    return stepper.advance(simulated=bench.load(CASE, "time.duration=120").time.duration).seconds


def measure_cost(bench: Bench, picture: Figure) -> Values:
    refined, uniform = _stepping_seconds(bench), _stepping_seconds(bench, *UNREFINED, "domain.spacing=100")
    return {"refined": refined, "uniform": uniform, "ratio": uniform / refined}


MESHES_EXPERIMENT = Experiment(
    "The paper's refined meshes",
    "The hemisphere for an hour on the full domain, with 0, 1 and 2 levels of refinement from 400 m. The paper reports "
    "that refinement restores the waves' strength aloft and downstream, with no distortion where levels meet. The "
    "pictures show the output's root group, at 400 m.",
    (CASE,),
    measure_meshes,
    {
        DEFAULT: {f"cubes_{cubes}": near(f"Cubes, levels = {level}", cubes) for level, cubes in enumerate(MESHES)}
        | {"mass_232": Check("Drift of mass on 232 cubes, relative", high=1e-7)}
        | {"minutes_232": Check("Minutes on the clock for 232 cubes", high=10)}
    },
)
COST_EXPERIMENT = Experiment(
    "What refinement saves",
    "Time on the clock to step two simulated minutes on the full domain, without set-up and output. The uniform mesh "
    "has 33 million cells, and needs about 6 GB.",
    (CASE,),
    measure_cost,
    {
        DEFAULT: {
            "refined": Check("232 cubes (s)"),
            "uniform": Check("Uniform 100 m mesh, 4096 cubes (s)"),
            "ratio": Check("Ratio", low=12),
        }
    },
)

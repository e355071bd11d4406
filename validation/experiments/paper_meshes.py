"""The hemisphere on the paper's refined meshes."""

from matplotlib.figure import Figure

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


def measure(bench: Bench, picture: Figure) -> Values:
    values: Values = {}
    axes = iter(panels(picture, 3, 2))
    for cubes, changes in MESHES.items():
        result = bench.run(CASE, *changes)
        values |= {f"cubes_{cubes}": float(result.attribute("cubes")), f"mass_{cubes}": result.mass_drift}
        side, plan = next(axes), next(axes)
        section(side, result, result.section("w"), f"w (m/s), {cubes} cubes", x=(-10, 26), top=10, most=2.5)
        outline_cubes(side, result)
        shade(plan, result.read("xn"), result.read("yn"), result.plane("w", 2400), "w at 2400 m (m/s)", most=1.25)
        plan.set(xlim=(-10, 26), ylim=(-12, 12))
    return values


EXPERIMENT = Experiment(
    "The paper's refined meshes",
    "The hemisphere runs for an hour on the full domain, with 0, 1 and 2 levels of refinement from 400 m cells. "
    "The paper reports that refinement restores the strength of the waves aloft and downstream, with no distortion "
    "where levels meet. The pictures are drawn at the unrefined spacing. [Performance](performance.md#refinement) "
    "says how long the finest of these runs takes.",
    (CASE,),
    measure,
    {
        DEFAULT: {f"cubes_{cubes}": near(f"Cubes, levels = {level}", cubes) for level, cubes in enumerate(MESHES)}
        | {"mass_232": Check("Drift of mass on 232 cubes, relative", high=1e-7)}
    },
    compared_with="The paper",
)

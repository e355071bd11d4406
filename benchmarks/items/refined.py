"""What refinement saves on the hemisphere."""

from benchmarks.item import Figure, Item, Options, Result
from benchmarks.processes import time_steps, time_warm_process
from benchmarks.setups import refined_hemisphere, uniform_hemisphere

_THREADS = 2


def measure_cost(options: Options) -> Result:
    span = ("--untimed=1", f"--simulated={10 if options.quick else options.simulated}")
    refined = time_steps(refined_hemisphere(options.quick), *span, threads=_THREADS)
    uniform = time_steps(uniform_hemisphere(options.quick), *span, threads=_THREADS)
    values = {"refined": refined.seconds, "uniform": uniform.seconds, "ratio": uniform.seconds / refined.seconds}
    note = (
        f"Over {refined.simulated:g} simulated seconds: {refined.steps} steps on {refined.air_cells:,.0f} cells of air "
        f"in {refined.cubes} cubes, against {uniform.steps} steps on {uniform.air_cells:,.0f}."
    )
    return Result({"simulated": refined.simulated, **values}, note=note)


def measure_hour(options: Options) -> Result:
    run = time_warm_process(refined_hemisphere(options.quick), options.folder, _THREADS)
    return Result({"minutes": run.seconds / 60, "peak": run.peak_bytes / 1e6})


COST = Item(
    measure_cost,
    {
        "simulated": Figure("Simulated time (s)"),
        "refined": Figure("232 cubes (s)"),
        "uniform": Figure("Uniform 100 m mesh (s)"),
        "ratio": Figure("Uniform over refined", at_least=12),
    },
)
HOUR = Item(
    measure_hour,
    {
        "minutes": Figure("Whole process, for the hour on 232 cubes (minutes)", at_most=10),
        "peak": Figure("Peak resident memory (MB)"),
    },
)

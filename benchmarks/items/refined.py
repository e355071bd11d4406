"""What refinement saves on the hemisphere."""

from collections.abc import Sequence

from benchmarks.item import Figure, Item, Options, Result
from benchmarks.items.speed import time_between_cm1
from benchmarks.processes import Setup, time_steps
from benchmarks.setups import refined_hemisphere, uniform_hemisphere

_THREADS = 2
#: Over its time on the speed case, which has the same domain and duration: 64 times the cells, in four times the steps.
_CM1_AT_100_M = 256


def compare(setups: Sequence[Setup], simulated: float, threads: int | None = None, device: str | None = None) -> Result:
    """Time a refined mesh and a uniform one."""
    options = ("--untimed=1", f"--simulated={simulated}", f"--device={device or 'cpu'}")
    refined, uniform = (time_steps(setup, *options, threads=threads or _THREADS) for setup in setups)
    values = {"refined": refined.seconds, "uniform": uniform.seconds, "ratio": uniform.seconds / refined.seconds}
    note = (
        f"Over {refined.simulated:g} simulated seconds: {refined.steps} steps on {refined.air_cells:,.0f} cells of air "
        f"in {refined.cubes} cubes, against {uniform.steps} steps on {uniform.air_cells:,.0f}."
    )
    return Result({"simulated": refined.simulated, **values}, note=note)


def measure_cost(options: Options) -> Result:
    setups = (refined_hemisphere(options.quick), uniform_hemisphere(options.quick))
    return compare(setups, 10 if options.quick else options.simulated)


def measure_hour(options: Options) -> Result:
    run, seconds = time_between_cm1(refined_hemisphere(options.quick), options)
    values = {"minutes": run.seconds / 60, "peak": run.peak_bytes / 1e6}
    if seconds:
        values |= {"cm1": _CM1_AT_100_M * seconds / 60, "ratio": _CM1_AT_100_M * seconds / run.seconds}
    return Result(values)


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
        "cm1": Figure("What CM1 would need on 100 m cells everywhere (minutes)"),
        "ratio": Figure("Times as fast as that", at_least=100),
    },
)

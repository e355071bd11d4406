"""What more threads, and more MPI ranks, bring."""

import importlib.util
import os
import shutil
import sys
from functools import partial
from pathlib import Path

from benchmarks.item import Figure, Item, Options, Result, Skipped, rounded
from benchmarks.processes import in_turns, time_steps, two_at_once
from benchmarks.setups import bell, refined_hemisphere

#: Of the speed case, and of the dearer refined mesh.
_STEPS, _REFINED_STEPS = "--steps=60", "--steps=10"
#: On a machine that gives two runs less than 1.7, this is the target.
_SHARE = "The first over the second"


def thread_counts(most: int) -> list[int]:
    return sorted({most, *(2**power for power in range(most.bit_length()))})


def measure_threads(options: Options) -> Result:
    if options.most_threads < 2:
        raise Skipped("one thread leaves nothing to compare; it takes two cores, or --most-threads 2")
    setups = {"uniform": bell(400, options.quick), "refined": refined_hemisphere(options.quick)}
    counts, values = thread_counts(options.most_threads), dict[str, float]()
    table = [["Threads"], *([str(count)] for count in counts)]
    for name, setup in setups.items():
        steps = _REFINED_STEPS if name == "refined" or options.quick else _STEPS
        timings = [partial(time_steps, setup, steps, threads=count) for count in counts]
        *runs, apart = in_turns([*timings, partial(two_at_once, timings[0])], options.quick)
        seconds = {count: run.seconds for count, run in zip(counts, runs, strict=True)}
        values |= {name: seconds[1] / seconds[2], f"{name}_apart": 2 * seconds[1] / apart.seconds}
        values[f"{name}_share"] = values[name] / values[f"{name}_apart"]
        table[0] += [f"{name.capitalize()} (s)", "Speed-up"]
        for row, count in zip(table[1:], counts, strict=True):
            row += [rounded(seconds[count]), rounded(seconds[1] / seconds[count])]
    return Result(values, table)


def measure_ranks(options: Options) -> Result:
    # The launcher that pip installed beside this Python is the one that matches its mpi4py.
    launcher = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if not (launcher and importlib.util.find_spec("mpi4py")):
        raise Skipped("it needs mpi4py and mpiexec: pip install mpi4py mpich")
    setup = bell(400, options.quick)
    timings = [partial(time_steps, setup, _STEPS, launcher=[launcher, "-n", ranks]) for ranks in "12"]
    one, two, apart = (run.seconds for run in in_turns([*timings, partial(two_at_once, timings[0])], options.quick))
    return Result({"one": one, "two": two, "ratio": one / two, "apart": 2 * one / apart, "share": apart / two / 2})


THREADS = Item(
    measure_threads,
    {
        "uniform": Figure("Speed-up of two threads on the speed case", at_least=1.7),
        "uniform_apart": Figure("Speed-up from running two separate copies of it at once"),
        "uniform_share": Figure(_SHARE, at_least=0.95),
        "refined": Figure("Speed-up of two threads on 232 cubes", at_least=1.7),
        "refined_apart": Figure("Speed-up from running two separate copies of those at once"),
        "refined_share": Figure(f"{_SHARE}, on those"),
    },
)
RANKS = Item(
    measure_ranks,
    {
        "one": Figure("One rank (s)"),
        "two": Figure("Two ranks (s)"),
        "ratio": Figure("Speed-up of two ranks", at_least=1.7),
        "apart": Figure("Speed-up from running two separate copies at once"),
        "share": Figure(_SHARE, at_least=0.95),
    },
)

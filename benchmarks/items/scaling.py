"""What more threads, and more MPI ranks, bring."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

from benchmarks.item import Figure, Item, Options, Result, Skipped, rounded
from benchmarks.processes import time_steps
from benchmarks.setups import bell, refined_hemisphere

_SPAN = ("--untimed=2", "--steps=5")


def thread_counts(most: int) -> list[int]:
    return sorted({most, *(2**power for power in range(most.bit_length()))})


def measure_threads(options: Options) -> Result:
    if options.most_threads < 2:
        raise Skipped("one thread leaves nothing to compare; it takes two cores, or --most-threads 2")
    setups = {"uniform": bell(200, options.quick), "refined": refined_hemisphere(options.quick)}
    counts, values = thread_counts(options.most_threads), {}
    table = [["Threads"], *([str(count)] for count in counts)]
    for name, setup in setups.items():
        seconds = {count: time_steps(setup, *_SPAN, threads=count).seconds for count in counts}
        values[name] = seconds[1] / seconds[2]
        table[0] += [f"{name.capitalize()} (s)", "Speed-up"]
        for row, count in zip(table[1:], counts, strict=True):
            row += [rounded(seconds[count]), rounded(seconds[1] / seconds[count])]
    return Result(values, table)


def measure_ranks(options: Options) -> Result:
    # The launcher that pip installed beside this Python is the one that matches its mpi4py.
    launcher = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if not (launcher and importlib.util.find_spec("mpi4py")):
        raise Skipped("it needs mpi4py and mpiexec: pip install mpi4py mpich")
    setup = bell(200, options.quick)
    one, two = (time_steps(setup, *_SPAN, launcher=[launcher, "-n", ranks]).seconds for ranks in "12")
    return Result({"one": one, "two": two, "ratio": one / two})


THREADS = Item(
    measure_threads,
    {
        "uniform": Figure("Speed-up of two threads on the 200 m bell", at_least=1.7),
        "refined": Figure("Speed-up of two threads on 232 cubes", at_least=1.7),
    },
)
RANKS = Item(
    measure_ranks,
    {"one": Figure("One rank (s)"), "two": Figure("Two ranks (s)"), "ratio": Figure("Speed-up of two ranks")},
)

"""The time to the answer on the speed case."""

import math
import sys
from pathlib import Path
from statistics import mean

import netCDF4
import numpy as np

from benchmarks.item import Failed, Figure, Item, Options, Result
from benchmarks.processes import output_of, time_process, warm_caches
from benchmarks.setups import bell

_HEIGHT = 800
_DOWNDRAUGHT = Figure(f"Strongest downdraught at {_HEIGHT} m (m/s)", 1.4, 2.3)


def strongest_downdraught(output: Path) -> float:
    with netCDF4.Dataset(output) as file:
        (layer,) = np.flatnonzero(np.isclose(file["zn"][:], _HEIGHT))
        return -float(file["w"][-1, layer].min())


def estimate_cm1(script: Path) -> float:
    printed = output_of([sys.executable, script])
    try:
        if 0 < float(printed) < math.inf:
            return float(printed)
    except ValueError:
        pass
    raise Failed(f"--yardstick: {script} printed {printed!r}. It must print CM1's seconds, as one positive number.")


def measure(options: Options) -> Result:
    setup, output = bell(400, options.quick), options.folder / "speed.nc"
    scripts = [options.yardstick] if options.yardstick else []
    warm_caches(setup, options.folder)
    estimates = [estimate_cm1(script) for script in scripts]
    run = time_process(setup, output)
    estimates += [estimate_cm1(script) for script in scripts]

    downdraught = strongest_downdraught(output)
    if not (options.quick or _DOWNDRAUGHT.is_met(downdraught)):
        raise Failed(f"the strongest downdraught is {downdraught:.2f} m/s; it must be {_DOWNDRAUGHT.target}")
    result = Result({"seconds": run.seconds, "cpu_seconds": run.cpu_seconds, "downdraught": downdraught})
    if estimates:
        result.values |= {"cm1": mean(estimates), "ratio": mean(estimates) / run.seconds}
        result.note = f"CM1's time was estimated at {estimates[0]:g} s just before, and {estimates[1]:g} s just after."
    return result


ITEM = Item(
    measure,
    {
        "seconds": Figure("Whole process, on the clock (s)"),
        "cpu_seconds": Figure("Whole process, CPU time (s)"),
        "downdraught": _DOWNDRAUGHT,
        "cm1": Figure("CM1 on this machine, an estimate (s)"),
        "ratio": Figure("Times as fast as CM1, an estimate", at_least=5),
    },
)

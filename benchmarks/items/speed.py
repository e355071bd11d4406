"""The time to the answer on the speed case."""

import math
import sys
from pathlib import Path
from statistics import mean

import netCDF4
import numpy as np

from benchmarks import cm1
from benchmarks.item import ROOT, Failed, Figure, Item, Options, Result
from benchmarks.processes import Process, Setup, output_of, time_process, warm_caches
from benchmarks.setups import bell
from runtime.case import load_case

_HEIGHT = 800
_DOWNDRAUGHT = Figure(f"Strongest downdraught at {_HEIGHT} m (m/s)", 1.4, 2.3)
_ROUNDS = 3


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


def _require_downdraught(whose: str, downdraught: float, quick: bool) -> None:
    if not (quick or _DOWNDRAUGHT.is_met(downdraught)):
        raise Failed(f"{whose} strongest downdraught is {downdraught:.2f} m/s; it must be {_DOWNDRAUGHT.target}")


def _beside_cm1(command: list[str], setup: Setup, output: Path, options: Options) -> tuple[Process, Result]:
    """The two take turns, and the best run of each counts."""
    case, ours, theirs = load_case(ROOT / setup.case, setup.changes), [], []
    for _ in range(1 if options.quick else _ROUNDS):
        theirs.append(cm1.run(command, case, options.folder / "cm1", _HEIGHT))
        _require_downdraught("CM1's", theirs[-1].downdraught, options.quick)
        ours.append(time_process(setup, output))
    run, rival = min(ours, key=lambda one: one.seconds), min(theirs, key=lambda one: one.seconds)
    turns = ", ".join(f"{one.seconds:.3g} and {other.seconds:.3g} s" for one, other in zip(theirs, ours, strict=True))
    build = f", built with {options.cm1_build}" if options.cm1_build else ""
    note = (
        f"CM1 itself was run: {rival.version}{build}. In turn, it and this model took {turns}. CM1's best run took "
        f"{rival.cpu_seconds:.3g} s of CPU time, and its strongest downdraught was {rival.downdraught:.2f} m/s."
    )
    return run, Result({"cm1": rival.seconds, "ratio": rival.seconds / run.seconds}, note=note)


def _beside_estimate(script: Path, setup: Setup, output: Path) -> tuple[Process, Result]:
    before, run, after = estimate_cm1(script), time_process(setup, output), estimate_cm1(script)
    estimate, note = (
        mean([before, after]),
        f"CM1's time was estimated at {before:g} s just before, and {after:g} s just after.",
    )
    return run, Result({"cm1": estimate, "ratio": estimate / run.seconds}, note=note)


def _cm1_seconds(options: Options) -> float | None:
    if options.cm1:
        setup = bell(400, options.quick)
        case = load_case(ROOT / setup.case, setup.changes)
        return cm1.run(options.cm1, case, options.folder / "cm1", _HEIGHT).seconds
    return estimate_cm1(options.yardstick) if options.yardstick else None


def time_between_cm1(setup: Setup, options: Options) -> tuple[Process, float | None]:
    """A run, and the mean of CM1's seconds on the speed case just before and after it, if they can be had."""
    warm_caches(setup, options.folder)
    before, run, after = _cm1_seconds(options), time_process(setup, options.folder / "timed.nc"), _cm1_seconds(options)
    return run, before and after and mean([before, after])


def measure(options: Options) -> Result:
    setup, output = bell(400, options.quick), options.folder / "speed.nc"
    warm_caches(setup, options.folder)
    if options.cm1:
        run, result = _beside_cm1(options.cm1, setup, output, options)
    elif options.yardstick:
        run, result = _beside_estimate(options.yardstick, setup, output)
    else:
        run, result = time_process(setup, output), Result({})
    downdraught = strongest_downdraught(output)
    _require_downdraught("the", downdraught, options.quick)
    result.values = {"seconds": run.seconds, "cpu_seconds": run.cpu_seconds, "downdraught": downdraught} | result.values
    return result


ITEM = Item(
    measure,
    {
        "seconds": Figure("Whole process, on the clock (s)"),
        "cpu_seconds": Figure("Whole process, CPU time (s)"),
        "downdraught": _DOWNDRAUGHT,
        "cm1": Figure("CM1 on this machine (s)"),
        "ratio": Figure("Times as fast as CM1", at_least=10),
    },
)

"""Start the runs that are timed."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

from benchmarks.item import ROOT, Failed


@dataclass(frozen=True)
class Setup:
    #: Within the repository.
    case: str
    changes: tuple[str, ...] = ()

    def but(self, *changes: str) -> "Setup":
        return Setup(self.case, (*self.changes, *changes))

    @property
    def arguments(self) -> list[str]:
        return [str(ROOT / self.case), *(f"--set={change}" for change in self.changes)]


@dataclass
class Process:
    seconds: float
    cpu_seconds: float
    peak_bytes: int


@dataclass
class Stepping:
    """Sums over the timed steps."""

    seconds: float
    simulated: float
    steps: int
    #: Those of the coarsest level.
    substeps: int
    air_cells: float
    cubes: int
    #: The coarsest mesh, along x, y and z.
    cells: list[int]

    @property
    def per_cell_and_step(self) -> float:
        return 1e9 * self.seconds / (self.air_cells * self.steps)

    @property
    def per_cell_and_substep(self) -> float:
        return 1e9 * self.seconds / (self.air_cells * self.substeps)


def output_of(command: Sequence[str | Path]) -> str:
    """The last line that a command prints."""
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise Failed(f"cannot start {command[0]}: {error.strerror}") from None
    if done.returncode:
        raise Failed(done.stderr.strip()[-2000:] or f"{command[0]} ended with status {done.returncode}")
    return done.stdout.strip().rpartition("\n")[2]


def ask(module: str, *arguments: str | Path, python: Sequence[str | Path] = (sys.executable,)) -> Any:
    """Run one of this package's modules, which answers in JSON."""
    return json.loads(output_of([*python, "-m", f"benchmarks.{module}", *arguments]))


def time_steps(setup: Setup, *options: str, threads: int = 1, launcher: Sequence[str] = ()) -> Stepping:
    """`options` are those of benchmarks.workers.steps."""
    arguments = (*setup.arguments, f"--threads={threads}", *options)
    return Stepping(**ask("workers.steps", *arguments, python=[*launcher, sys.executable]))


def two_at_once(timing: Callable[[], Stepping]) -> Stepping:
    """The slower of two runs that share nothing but the machine."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: timing(), range(2)), key=lambda run: run.seconds)


def in_turns(timings: Sequence[Callable[[], Stepping]], quick: bool) -> list[Stepping]:
    """The best of each, from rounds in which they take turns: the load on a shared host comes and goes."""
    rounds = [[timing() for timing in timings] for _ in range(1 if quick else 3)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def _run(setup: Setup, output: Path, threads: int, whole: bool) -> Process:
    command = [sys.executable, "-u", "-m", "runtime.run", *setup.arguments, f"--output={output}"]
    command += [f"--threads={threads}", "--device=cpu"]
    began, said = perf_counter(), []
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    ) as child:
        assert child.stdout
        for line in child.stdout:
            said.append(line)
            if not whole and line.startswith("Step"):
                child.terminate()  # From this line on, a signal lets the run write a record and take a step.
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise Failed("".join(said[-8:]).strip() or f"the run ended with status {child.returncode}")
    peak_unit = 1 if sys.platform == "darwin" else 1024
    return Process(perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_unit * usage.ru_maxrss)


def warm_caches(setup: Setup, folder: Path, threads: int = 1) -> None:
    """Which kernels are compiled depends on the mesh and the duration, so begin the very run, and stop it."""
    _run(setup, folder / "warming.nc", threads, whole=False)


def time_process(setup: Setup, output: Path, threads: int = 1) -> Process:
    return _run(setup, output, threads, whole=True)


def time_warm_process(setup: Setup, folder: Path, threads: int = 1) -> Process:
    warm_caches(setup, folder, threads)
    return time_process(setup, folder / "timed.nc", threads)

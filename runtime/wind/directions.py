"""Run each direction that is not done yet, and then make the maps."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from time import monotonic

import numpy as np

from runtime.device.choose import choose_device
from runtime.device.mpi import comm_world
from runtime.driver.forecast import forecast
from runtime.driver.memory import memory_available
from runtime.driver.plan import Plan, plan_run
from runtime.driver.progress import Progress, spoken
from runtime.driver.simulation import check, input_files, run_case
from runtime.errors import InputError, RunError
from runtime.output import paths
from runtime.plot.__main__ import parse, plot
from runtime.stepping.pace import undisturbed_speed
from runtime.terrain import coverage
from runtime.text import printable
from runtime.wind.files import Files, Unfinished
from runtime.wind.request import Request
from runtime.wind.resolution import MOST_CORES, choose_resolution
from runtime.wind.site_file import Run, evenly_spaced, write_site
from stencilgen.drivers import is_gpu


def _name(direction: float) -> str:
    return f"{direction:.10g}"


@contextmanager
def _writing(files: Files) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        name, reason = getattr(error, "filename", None) or files.result, getattr(error, "strerror", None) or error
        raise RunError(f"Cannot write {printable(name, 1000)}: {reason}. Mend that, and repeat the command.") from None


@dataclass
class Directions:
    request: Request
    files: Files
    threads: int | None
    device: str | None
    quiet: bool

    def __post_init__(self) -> None:
        self._comm = comm_world()
        self._progress = Progress(silent=self.quiet or self._comm.rank > 0)
        # Every direction is checked before the first is run.
        self._sample, *_ = (self.request.case(self.request.resolution or 100, d) for d in self.request.directions)
        self.files.require_apart_from(input_files(self._sample))
        self._hardware = choose_device(
            self.device, self.threads, self._sample.numerics.precision == "double", self._comm
        )
        self._seconds = cache(self._forecast)

    def _forecast(self, resolution: float) -> float:
        """Seconds for one direction. A GPU, whose speed is not known, counts as many cores."""
        available = memory_available(self._hardware, self._comm)
        plan = plan_run(self.request.case(resolution), self._comm, lambda _: None, available)
        own = MOST_CORES if is_gpu(self._hardware) else self._hardware.max_compute_units
        return sum(forecast(plan).seconds) / min(sum(self._comm.allgather(own)), MOST_CORES)

    def _choose(self, say: Callable[[str], None]) -> float:
        request, cover, runs = self.request, coverage(self._sample), len(self.request.directions)
        x, y, *_ = self._sample.domain.size or cover.size
        resolution = request.resolution or choose_resolution(self._seconds, (x, y), cover.cell, runs)
        how = "" if request.resolution else ", chosen to finish in a few minutes"
        seconds = spoken(runs * self._seconds(resolution))
        say(f"Cells    {resolution:g} m wide at the ground{how}; the terrain file's are {cover.cell:.4g} m")
        if not request.resolution and resolution > 2 * cover.cell:
            say("         For more detail, give --resolution, or a smaller area with --set domain.size=[X,Y]")
        total = seconds + f" for {runs} directions" * (runs > 1)
        say(f"Expect   about {total}, or twice that over rugged ground; a first run also compiles for half a minute")
        if runs > 1 and not evenly_spaced(request.directions):
            say("Note: these directions are not evenly spaced. All are written, but PyWake needs an even selection.")
        return resolution

    def check(self) -> str:
        lines: list[str] = []
        case = self.request.case(self._choose(lines.append))
        return "\n".join([*lines, check(case, threads=self.threads, device=self.device)])

    def _identity(self) -> str:
        states = [(file.stat().st_size, file.stat().st_mtime_ns) for file in input_files(self._sample) if file.exists()]
        return json.dumps([self.request.tables(self.request.resolution or 0, 0), self.request.directions, states])

    def _begin(self, resolution: float) -> Unfinished:
        with _writing(self.files):
            if earlier := self.files.set_aside():
                self._progress.say(f"The earlier files are now {printable(earlier, 1000)} and those named like it")
            self.files.case.write_text(self.request.to_toml(resolution), encoding="utf-8", errors="replace")
            self.files.save(note := Unfinished(self._identity(), resolution))
        return note

    def _path(self, direction: float) -> Path:
        return self.files.runs / f"{_name(direction)}.nc" if len(self.request.directions) > 1 else self.files.result

    def _claim(self, stack: ExitStack) -> None:
        """Each run claims its own result, so the claim on the case stands for the whole command."""
        paths.check_writable(self.files.result)
        stack.callback(paths.Claim(paths.resolve(self.files.case)).release)

    def run(self, must_continue: bool) -> None:
        began, comm, say, directions = monotonic(), self._comm, self._progress.say, self.request.directions
        with ExitStack() as stack:
            comm.on_root(lambda: self._claim(stack))
            if note := comm.on_root(lambda: self.files.unfinished(self._identity())):
                say(f"Continuing the interrupted run, with cells of {note.resolution:g} m")
            elif must_continue:
                raise InputError("--restart: no run with these options and files was interrupted. Leave it out.")
            else:
                resolution = self._choose(say)
                note = comm.on_root(lambda: self._begin(resolution))
            left = comm.on_root(
                lambda: [d for d in directions if not (_name(d) in note.done and self._path(d).exists())]
            )
            for direction in left:
                if len(directions) > 1:
                    say(f"Wind from {direction:g}°, direction {directions.index(direction) + 1} of {len(directions)}")
                if not self._run(note, direction, brief=direction != left[0]):
                    return
            comm.on_root(lambda: self._conclude(note))
        names = (self.files.picture, self.files.geotiff, self.files.result, self.files.case)
        say(f"Wrote {', '.join(printable(name, 1000) for name in names)} in {spoken(monotonic() - began)}")

    def _run(self, note: Unfinished, direction: float, brief: bool) -> bool:
        """Whether it finished."""
        path = self._path(direction)

        def prepare() -> bool:
            with _writing(self.files):
                path.parent.mkdir(exist_ok=True)
            return path.exists() and bool(paths.checkpoints_of(paths.resolve(path)))

        def record(plan: Plan) -> None:
            heights, roughness = np.array(plan.case.output.heights), plan.parameters["upwind_roughness"]
            note.done[_name(direction)] = undisturbed_speed(plan.case, plan.base, roughness, heights).tolist()
            with _writing(self.files):
                self.files.save(note)

        case, restart = self.request.case(note.resolution, direction), self._comm.on_root(prepare)
        outcome = run_case(case, path, self._progress, self.threads, self.device, restart=restart, brief=brief)
        if outcome.is_finished:
            if outcome.unsteady:
                cure = f"For longer, give --set time.duration={2 * outcome.clock.time:.0f}."
                Progress(silent=self._comm.rank > 0).say(f"From {direction:g}°: {outcome.unsteady} {cure}")
            self._comm.on_root(lambda: record(outcome.plan))
        else:
            self._progress.say("Stopped, with a checkpoint. The same command continues from here.")
        return outcome.is_finished

    def _conclude(self, note: Unfinished) -> None:
        files, directions = self.files, self.request.directions
        with _writing(files):
            if len(directions) > 1:
                partial = paths.hidden(files.case, "partial")
                write_site([Run(d, self._path(d), note.done[_name(d)]) for d in directions], partial)
                paths.set_aside(files.result)
                paths.replace_durably(partial, files.result)
        for target in (files.geotiff, files.picture):
            options = parse([str(self._path(directions[0]).absolute()), f"--wind={self.request.heights[0]}"])
            options.output = target
            plot(options, say=lambda _: None)
        files.finish()

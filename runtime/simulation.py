"""Run a case, continue it, or only say what it would take."""

from contextlib import ExitStack
from pathlib import Path
from time import monotonic
from typing import Any

from runtime.assemble import Plan, build_solver, plan_run
from runtime.case import Case
from runtime.device.choose import choose_device
from runtime.driver.identity import identity, require_same
from runtime.driver.profile import kernel_table, profiling
from runtime.driver.progress import Progress, spoken
from runtime.driver.summary import estimates, summary
from runtime.errors import InputError
from runtime.output import Checkpoint, check_writable, newest_checkpoint
from runtime.output.paths import OTHER_PATH, resolve
from runtime.sizing.memory import Room, room_on
from runtime.team import Team, join_team
from runtime.text import printable

MOST_THREADS = 4096


def simulate(
    case: Case,
    output: Path | str | None = None,
    *,
    threads: int | None = None,
    device: str | None = None,
    restart: bool = False,
    profile: bool = False,
    quiet: bool = False,
) -> Path:
    """Run the case to its end, or until SIGINT or SIGTERM, and give the path of its output file."""
    began, team = monotonic(), join_team()
    progress = Progress(silent=quiet or team.rank > 0)
    path = Path(case.output.file if output is None else output)
    case = case.model_copy(update={"output": case.output.model_copy(update={"file": path.absolute()})})
    with team.failing_together():
        team.on_first(lambda: _require_writable(case, path))
        checkpoint = team.on_first(lambda: newest_checkpoint(path)) if restart else None
        hardware, room = _hardware(case, team, threads, device)
        plan = plan_run(case, team, progress.say, room)
        if checkpoint:
            _require_continuable(plan, checkpoint)
        progress.say("\n".join(summary(plan, hardware, room, team)))
        solver = build_solver(plan, team, device, threads)
        from runtime.driver.course import run_course  # It loads PyOpenCL, which must follow the choice of a device.

        with ExitStack() as stack:
            timings = stack.enter_context(profiling(solver)) if profile else {}
            clock = run_course(plan, solver, path, checkpoint, progress)
    if clock.time < case.time.duration:
        progress.say(f"Stopped at {clock.time:g} s, with a checkpoint. Continue with --restart.")
    else:
        progress.say(f"Wrote {printable(path, 1000)} in {spoken(monotonic() - began)}, after {clock.steps} steps")
    if profile and team.rank == 0:
        print(kernel_table(timings))
    return path


def check(case: Case, *, threads: int | None = None, device: str | None = None) -> str:
    """The report of --check."""
    team, notes = join_team(), list[str]()
    with team.failing_together():
        hardware, room = _hardware(case, team, threads, device, try_out=False)
        plan = plan_run(case, team, notes.append, room)
        return "\n".join([*notes, *summary(plan, hardware, room, team), *estimates(plan, hardware, room, team)])


def _hardware(case: Case, team: Team, threads: int | None, name: str | None, try_out: bool = True) -> tuple[Any, Room]:
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise InputError(f"--threads: cannot be {threads}. Give 1 to {MOST_THREADS}, or leave it out to use all cores.")
    hardware = choose_device(name, threads, case.numerics.precision == "double", team, try_out)
    return hardware, room_on(hardware, team)


def _require_writable(case: Case, path: Path) -> None:
    inputs = (case.path, case.terrain.file, case.atmosphere.sounding, case.physics.equations)
    if resolve(path) in [resolve(file) for file in inputs if file]:
        raise InputError(f"Cannot write {printable(path, 1000)}: it is an input of this run. {OTHER_PATH}")
    check_writable(path)


def _require_continuable(plan: Plan, checkpoint: Checkpoint) -> None:
    require_same(plan.case, checkpoint, identity(plan))
    time = checkpoint.header["clock"]["time"]
    if plan.case.time.duration < time:
        raise plan.case.error(
            "time.duration", f"the checkpoint is at {time:g} s already. Ask for more, or start again without --restart."
        )

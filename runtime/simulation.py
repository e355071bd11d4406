"""Run a case, or continue it."""

from pathlib import Path
from time import monotonic

from runtime.assemble import Plan, build_solver, plan_run
from runtime.case import Case
from runtime.driver.identity import identity, require_same
from runtime.driver.progress import Progress, spoken
from runtime.output import Checkpoint, check_writable, newest_checkpoint
from runtime.team import join_team
from runtime.text import printable


def simulate(
    case: Case,
    output: Path | str | None = None,
    *,
    threads: int | None = None,
    device: str | None = None,
    restart: bool = False,
    quiet: bool = False,
) -> Path:
    """Run the case to its end, or until SIGINT or SIGTERM, and give the path of its output file."""
    began, team = monotonic(), join_team()
    progress = Progress(silent=quiet or team.rank > 0)
    path = Path(case.output.file if output is None else output)
    case = case.model_copy(update={"output": case.output.model_copy(update={"file": path.absolute()})})
    with team.failing_together():
        team.on_first(lambda: check_writable(path))
        checkpoint = team.on_first(lambda: newest_checkpoint(path)) if restart else None
        plan = plan_run(case, team, progress.say)
        if checkpoint:
            _require_continuable(plan, checkpoint, progress)
        solver = build_solver(plan, team, device, threads)
        from runtime.driver.course import run_course  # It loads PyOpenCL, which must follow the choice of a device.

        clock = run_course(plan, solver, path, checkpoint, progress)
    if clock.time < case.time.duration:
        progress.say(f"Stopped at {clock.time:g} s, with a checkpoint. Continue with --restart.")
    else:
        progress.say(f"Wrote {printable(path, 1000)}: {clock.steps} steps in {spoken(monotonic() - began)}")
    return path


def _require_continuable(plan: Plan, checkpoint: Checkpoint, progress: Progress) -> None:
    require_same(plan.case, checkpoint, identity(plan))
    time = checkpoint.header["clock"]["time"]
    if plan.case.time.duration < time:
        raise plan.case.error(
            "time.duration", f"the checkpoint is at {time:g} s already. Ask for more, or start again without --restart."
        )
    for note in checkpoint.notes:
        progress.say(printable(note, 2000))
    progress.say(f"Restart  from {time:g} s, in {printable(checkpoint.path, 1000)}")

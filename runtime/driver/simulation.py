"""Run a case, continue it, or only say what it would take."""

from contextlib import ExitStack
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from runtime.case import Case
from runtime.communicator import Communicator
from runtime.device.choose import choose_device
from runtime.device.mpi import comm_world
from runtime.driver.memory import MemoryAvailable, explaining_lack_of_memory, memory_available
from runtime.driver.plan import Plan, build_solver, plan_run
from runtime.driver.profile import kernel_table, profiling
from runtime.driver.progress import Progress, spoken
from runtime.driver.run import run_solver
from runtime.driver.summary import estimates, summary
from runtime.errors import InputError
from runtime.output import Checkpoint, check_writable, newest_checkpoint
from runtime.output.identity import require_same
from runtime.output.paths import OTHER_PATH, resolve
from runtime.stepping.clock import Clock
from runtime.text import printable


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
    began, comm = monotonic(), comm_world()
    progress = Progress(silent=quiet or comm.rank > 0)
    path = Path(case.output.file if output is None else output)
    outcome = run_case(case, path, progress, threads, device, restart=restart, profile=profile)
    if outcome.is_finished:
        if outcome.unsteady:
            # Even a quiet run says so: its last record is not the answer that was asked for.
            cure = f"Continue with --restart and a time.duration above {outcome.clock.time:.0f} s."
            Progress(silent=comm.rank > 0).say(f"{outcome.unsteady} {cure}")
        progress.say(
            f"Wrote {printable(path, 1000)} in {spoken(monotonic() - began)}, after {outcome.clock.steps} steps"
        )
    else:
        progress.say(f"Stopped at {outcome.clock.time:g} s, with a checkpoint. Continue with --restart.")
    if outcome.profile and comm.rank == 0:
        print(outcome.profile)
    return path


class Outcome(NamedTuple):
    plan: Plan
    clock: Clock
    is_finished: bool
    #: The warning of a steady run that has not settled, and the table of --profile.
    unsteady: str | None
    profile: str | None


def run_case(
    case: Case,
    path: Path,
    progress: Progress,
    threads: int | None,
    device: str | None,
    *,
    restart: bool,
    profile: bool = False,
    brief: bool = False,
) -> Outcome:
    """A `brief` run leaves out the notes and the summary, as when one like it has just given them."""
    comm, describe = comm_world(), (Progress(silent=True) if brief else progress).say
    case = case.model_copy(update={"output": case.output.model_copy(update={"file": path.absolute()})})
    with comm.failing_together(), explaining_lack_of_memory():
        comm.on_root(lambda: _require_writable(case, path))
        checkpoint = comm.on_root(lambda: newest_checkpoint(path)) if restart else None
        hardware, available = _hardware(case, comm, threads, device)
        plan = plan_run(case, comm, describe, available)
        if checkpoint:
            _require_continuable(plan, checkpoint)
        describe("\n".join(summary(plan, hardware, available, comm)))
        solver = build_solver(plan, comm, device, threads)

        with ExitStack() as stack:
            timings = stack.enter_context(profiling(solver)) if profile else {}
            loop = run_solver(plan, solver, path, checkpoint, progress)
    steadiness, unsteady = loop.recorder.steadiness, None
    if steadiness and steadiness.is_reached:
        progress.say(steadiness.verdict)
    elif steadiness:
        unsteady = f"Warning: the time limit came first. {steadiness.verdict}"
    return Outcome(plan, loop.clock, loop.is_finished, unsteady, kernel_table(timings) if profile else None)


def check(case: Case, *, threads: int | None = None, device: str | None = None) -> str:
    """The report of --check."""
    comm, notes = comm_world(), list[str]()
    with comm.failing_together(), explaining_lack_of_memory():
        hardware, available = _hardware(case, comm, threads, device, try_out=False)
        plan = plan_run(case, comm, notes.append, available)
        return "\n".join(
            [*notes, *summary(plan, hardware, available, comm), *estimates(plan, hardware, available, comm)]
        )


def _hardware(
    case: Case, comm: Communicator, threads: int | None, name: str | None, try_out: bool = True
) -> tuple[Any, MemoryAvailable]:
    hardware = choose_device(name, threads, case.numerics.precision == "double", comm, try_out)
    return hardware, memory_available(hardware, comm)


def input_files(case: Case) -> list[Path]:
    inputs = (*case.terrain.files, case.atmosphere.sounding, case.physics.equations, case.surface.roughness)
    return [file for file in (*inputs, *(data.file for data in case.data.values())) if isinstance(file, Path)]


def _require_writable(case: Case, path: Path) -> None:
    if resolve(path) in map(resolve, (case.path, *input_files(case))):
        raise InputError(f"Cannot write {printable(path, 1000)}: it is an input of this run. {OTHER_PATH}")
    check_writable(path)


def _require_continuable(plan: Plan, checkpoint: Checkpoint) -> None:
    require_same(plan.case, checkpoint, plan.identity)
    time = checkpoint.header["clock"]["time"]
    if plan.case.time.duration < time:
        raise plan.case.error(
            "time.duration", f"the checkpoint is at {time:g} s already. Ask for more, or start again without --restart."
        )

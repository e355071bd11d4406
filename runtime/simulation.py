"""Run a case from its start to its end, and write its records."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from runtime.assemble import Plan, build_solver, plan_run
from runtime.case import Case
from runtime.errors import UnstableError
from runtime.output import Layout, OutputFile, Variable, check_writable
from runtime.team import join_team

if TYPE_CHECKING:
    from runtime.stepping.solver import Solver


def simulate(
    case: Case,
    output: Path | str | None = None,
    *,
    threads: int | None = None,
    device: str | None = None,
    quiet: bool = False,
) -> Path:
    """Run the case, and give the path of its output file."""
    team = join_team()

    def say(message: str) -> None:
        if not quiet and team.rank == 0:
            tqdm.write(message, file=sys.stderr)

    path = Path(output or case.output.file or f"{case.path.stem}.nc")
    check_writable(path)
    plan = plan_run(case, team, say)
    _march(plan, build_solver(plan, team, device, threads), path, quiet)
    return path


def _march(plan: Plan, solver: "Solver", path: Path, quiet: bool) -> None:
    from runtime.results.fields import Gatherer
    from runtime.results.totals import total
    from runtime.stepping.clock import Clock, measure_limits

    case, manifest, site = plan.case, solver.manifest, plan.tree.site
    gatherer, clock = Gatherer(solver), Clock()
    variables = [
        Variable(
            entry["name"],
            "corner" if manifest["kernels"][entry["kernel"]]["writes"] == ["probe_corner"] else "cell",
            entry["units"],
            entry["long_name"],
            entry["standard_name"],
            solver.device.real,
        )
        for entry in manifest["outputs"]
    ]
    attributes = {
        "case": case.to_toml(),
        "cubes": plan.tree.cubes,
        "device": solver.device.hardware.name,
        "spec_hash": manifest["spec_hash"],
    }
    layout = Layout(site.origin, gatherer.boxes, variables, site.crs_wkt, attributes=attributes)
    duration, interval = case.time.duration, case.output.interval or case.time.duration
    with (
        OutputFile.create(path, layout, gatherer.static_pieces()) as file,
        tqdm(total=duration, disable=quiet) as bar,
    ):
        for record in range(1, sys.maxsize):
            scalars = {entry["name"]: total(solver, entry) for entry in manifest["totals"]}
            pieces = (p for e in manifest["outputs"] for p in gatherer.pieces(e["name"], solver.probe(e["kernel"])))
            file.write_record(clock.time, pieces, scalars)
            if clock.time >= duration:
                return
            stop = min(record * interval, duration)
            while clock.time < stop:
                limits = measure_limits(solver)
                length = clock.choose(limits, case.time.step, stop)
                solver.step(clock.time, length, limits.substep)
                clock.advance(length, stop)
                for state in manifest["state"]:
                    if not solver.peaks(state["field"]).max() < state["bound"]:
                        raise UnstableError(f"{state['field']} became unstable at {clock.time:g} s")
                solver.run(manifest["diagnose"])
                bar.update(length)

"""`python -m validation refinement_cost`: the benchmark `refined`, with this command's options and exit status."""

import sys

from benchmarks import page, records
from benchmarks.item import ROOT, Failed
from benchmarks.items import refined
from benchmarks.setups import refined_hemisphere, uniform_hemisphere
from runtime import load_case
from runtime.errors import InputError

NAME = "refinement_cost"


def run(changes: tuple[str, ...], threads: int | None, device: str | None) -> int:
    """Saves nothing: the figures on the page are those of `python -m benchmarks refined`."""
    meshes = (refined_hemisphere(quick=False), uniform_hemisphere(quick=False))
    setups = [mesh.but("time.duration=120", *changes) for mesh in meshes]
    try:
        cases = [load_case(ROOT / setup.case, setup.changes) for setup in setups]
        result = refined.compare(setups, cases[0].time.duration, threads, device)
    except (InputError, Failed) as error:
        print(f"error: {NAME}: {error}", file=sys.stderr)
        return error.exit_status if isinstance(error, InputError) else 1
    print(page.section(refined.COST, records.Record(result, records.describe_hardware()), judged=True), end="\n\n")
    return int(not all(figure.is_met(result.values[key]) for key, figure in refined.COST.figures.items()))

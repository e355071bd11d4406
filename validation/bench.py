"""Runs the cases of one experiment."""

from dataclasses import dataclass, field
from pathlib import Path

import runtime
from runtime.case import Case
from validation.result import Result

ROOT = Path(__file__).parents[1]
DEFAULT, LEAPFROG = "split-explicit", "leapfrog"


@dataclass
class Bench:
    #: Takes the output files.
    folder: Path
    scheme: str = DEFAULT
    #: `table.key=value` settings, which win over the experiment's own.
    changes: tuple[str, ...] = ()
    reference: Path | None = None
    data: Path | None = None
    threads: int | None = None
    device: str | None = None
    quiet: bool = True
    results: list[Result] = field(default_factory=list)

    def load(self, case: str, *changes: str) -> Case:
        return runtime.load_case(ROOT / case, (*changes, f"numerics.scheme={self.scheme}", *self.changes))

    def run(self, case: str, *changes: str) -> Result:
        loaded = self.load(case, *changes)
        output = self.folder / f"{Path(case).stem}-{len(self.results)}.nc"
        path = runtime.simulate(loaded, output, threads=self.threads, device=self.device, quiet=self.quiet)
        self.results.append(Result(path, loaded))
        # A signal ends a run cleanly, and half a run must not be measured.
        result = self.results[-1]
        if result.read("time")[-1] < loaded.time.duration * (1 - 1e-6) and not result.attribute("steady_reached"):
            raise KeyboardInterrupt
        return result

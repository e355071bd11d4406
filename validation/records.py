"""Keep what each experiment last measured, and its picture."""

import json
import math
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from runtime.errors import UnstableError
from validation.bench import DEFAULT, Bench
from validation.drawing import save
from validation.experiment import Experiment


@dataclass
class Record:
    #: None where a run became unstable, or the feature to measure was not there.
    values: dict[str, float | None]
    cpu_seconds: int
    device: str = ""
    spec_hash: str = ""
    changes: list[str] = field(default_factory=list)
    failure: str = ""


@dataclass(frozen=True)
class Entry:
    """An experiment with one scheme, in a repository."""

    root: Path
    name: str
    scheme: str

    @property
    def _stem(self) -> str:
        return self.name if self.scheme == DEFAULT else f"{self.name}-{self.scheme}"

    @property
    def figures(self) -> Path:
        return self.root / "validation" / "figures" / f"{self._stem}.json"

    @property
    def picture(self) -> Path:
        return self.root / "docs" / "images" / f"validation-{self._stem}.png"

    def load(self) -> Record | None:
        return Record(**json.loads(self.figures.read_text("utf-8"))) if self.figures.exists() else None

    def renew(self, experiment: Experiment, bench: Bench) -> Record:
        picture, start = Figure(), time.process_time()
        try:
            values, failure = experiment.measure(bench, picture), ""
        except UnstableError as error:
            values, failure = {}, str(error).splitlines()[0]
        kept = {key: float(f"{value:.6g}") if math.isfinite(value) else None for key, value in values.items()}
        record = Record(kept, round(time.process_time() - start), changes=list(bench.changes), failure=failure)
        if bench.results:
            record.device, record.spec_hash = (str(bench.results[0].attribute(key)) for key in ("device", "spec_hash"))
        for path in (self.figures, self.picture):
            path.parent.mkdir(parents=True, exist_ok=True)
        self.figures.write_text(json.dumps(asdict(record), indent=2) + "\n", "utf-8")
        if picture.axes and not failure:
            save(picture, self.picture)
        else:
            self.picture.unlink(missing_ok=True)
        return record

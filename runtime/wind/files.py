"""The files that the command leaves, and the note by which it continues after an interruption."""

import itertools
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from runtime.errors import InputError
from runtime.output import paths
from runtime.text import printable


@dataclass
class Unfinished:
    #: The request and the state of its input files. Only the same ones continue it.
    request: str
    resolution: float
    #: For each direction that is done, the undisturbed speed at each height.
    done: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Files:
    result: Path

    def __post_init__(self) -> None:
        if self.result.suffix.lower() not in (".nc", ".nc4"):
            raise InputError(
                f"--output: {printable(self.result, 1000)} must end in .nc. The other files take its name."
            )

    @property
    def picture(self) -> Path:
        return self.result.with_suffix(".png")

    @property
    def geotiff(self) -> Path:
        return self.result.with_suffix(".tif")

    @property
    def case(self) -> Path:
        return self.result.with_suffix(".toml")

    @property
    def runs(self) -> Path:
        """The folder of each direction's own result, if there are several."""
        return self.result.with_suffix(".directions")

    @property
    def _note(self) -> Path:
        return paths.hidden(self.result, "unfinished")

    def _all(self) -> list[Path]:
        return [self.result, self.picture, self.geotiff, self.case, self.runs]

    def _present(self) -> list[Path]:
        others = [paths.newest(self.result), *paths.checkpoints_of(self.result).values(), self._note]
        return [path for path in (*self._all(), *others) if os.path.lexists(path)]

    def require_apart_from(self, inputs: Iterable[Path]) -> None:
        for file, path in itertools.product(inputs, self._all()):
            if path.exists() and any(each.exists() and each.samefile(path) for each in (file, *file.parents)):
                raise InputError(
                    f"--output: {printable(path, 1000)} would be among the results, and is or holds an input. "
                    "Choose another name."
                )

    def set_aside(self) -> Path | None:
        """Give all the earlier files one number, as in wind.1.nc and wind.1.png, and return the first's new name."""
        if not (present := self._present()):
            return None
        stem = self.result.stem
        numbered = (Files(self.result.with_stem(f"{stem}.{number}")) for number in itertools.count(1))
        kept = next(files for files in numbered if not files._present())
        for path in present:
            dot = "." * (path == self._note)
            path.rename(path.with_name(dot + kept.result.stem + path.name.removeprefix(dot + stem)))
        return kept._present()[0]

    def unfinished(self, request: str) -> Unfinished | None:
        with suppress(OSError, ValueError, TypeError):
            note = Unfinished(**json.loads(self._note.read_text(encoding="utf-8")))
            return note if note.request == request else None
        return None

    def save(self, note: Unfinished) -> None:
        partial = paths.hidden(self.case, "partial")
        partial.write_text(json.dumps(asdict(note)), encoding="utf-8")
        paths.replace_durably(partial, self._note)

    def finish(self) -> None:
        self._note.unlink(missing_ok=True)

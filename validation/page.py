"""Write docs/validation.md from the kept records: each figure beside the published one, without our bounds."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from validation.bench import DEFAULT, LEAPFROG
from validation.experiment import Experiment
from validation.records import Entry, Record

_INTRODUCTION = """\
# Validation

This page shows how accurate the model is. It sets the model's results beside theory, other models and published
figures. You can repeat any experiment from a checkout, by its name:

```sh
python -m validation density_current
```

- **The paper** is Yamazaki, Satomura and Nikiforakis, *Three-dimensional cut-cell modelling for high-resolution
  atmospheric simulations*, whose [method](method.md) the model follows.
- **CM1** is a widely used cloud model with terrain-following coordinates.
- **An error or a difference in per cent** is the root mean square of the difference, divided by that of the reference.
- **Published** figures for the standard test cases are as commonly quoted.
- **CPU seconds** include compiling, and were taken on shared machines, some of them busy. They are rough.
- Runs use the default scheme, unless a column is headed [leapfrog](leapfrog.md).
"""
_REPEATING = """\
## Repeating the experiments

```sh
python -m validation                                  # every experiment that has its input files
python -m validation density_current thermal          # some of them
python -m validation linear_theory --scheme leapfrog  # one scheme only
python -m validation thermal --keep results           # keep the netCDF files in this folder
python -m validation --page                           # run nothing, and only rewrite this page
```

The command saves what it measures in `validation/figures/`, and writes this page from there. To change the text, edit
`validation/experiments/`. It also checks each figure against a range set in the experiment, prints the outcome, and
exits with status 1 if a figure is outside its range. Some of the figures above are.

`--set`, `--threads` and `--device` work as they do [for a run](running.md). Each case file also runs by itself, with
`python -m runtime.run`. Timings are under [Performance](performance.md); the name `refinement_cost` repeats
[one of them](performance.md#refinement).
"""
_PLACEHOLDERS = {"reference": "FILE"}


def markdown_table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (heading, *rows)]
    return "\n".join([lines[0], "|---" * len(heading) + "|", *lines[1:]])


def measured(record: Record | None, key: str) -> str:
    if record is None:
        return "not run"
    value = record.values.get(key)
    return "none" if value is None else f"{value:.{5 if abs(value) >= 1000 else 4 if abs(value) >= 1 else 3}g}"


def _entries(root: Path, name: str, experiment: Experiment) -> list[Entry]:
    entries = (Entry(root, name, scheme) for scheme in (DEFAULT, LEAPFROG))
    return [entry for entry in entries if entry.scheme in experiment.checks or entry.load()]


def _summary(entries: list[Entry], experiment: Experiment) -> list[str]:
    anchor = "".join(letter for letter in experiment.title.lower() if letter.isalnum() or letter in " -")
    costs = []
    for entry in entries:
        record = entry.load()
        cost = "not run" if record is None else "unstable" if record.failure else str(record.cpu_seconds)
        costs.append(cost if entry.scheme == DEFAULT else f"{entry.scheme}: {cost}")
    link = f"[{experiment.title}](#{anchor.replace(' ', '-')})"
    return [link, f"`{entries[0].name}`", experiment.compared_with, "; ".join(costs)]


def _figures(entries: list[Entry], experiment: Experiment) -> str:
    """A column for each scheme, and one for the published figures if there are any."""
    checks = {key: check for entry in entries for key, check in experiment.checks_for(entry.scheme).items()}
    columns = {"Figure": [check.label for check in checks.values()]}
    for entry in entries:
        heading, record = entry.scheme.capitalize() if len(entries) > 1 else "Measured", entry.load()
        columns[heading] = [measured(record, key) for key in checks]
    if any(check.published for check in checks.values()):
        columns["Published"] = [check.published for check in checks.values()]
    return markdown_table(list(columns), zip(*columns.values(), strict=True))


def _section(entries: list[Entry], experiment: Experiment) -> Iterator[str]:
    yield f"## {experiment.title}"
    for paragraph in experiment.description.split("\n\n"):
        yield paragraph if "\n" in paragraph else textwrap.fill(paragraph, 120, break_on_hyphens=False)
    needs = f" --{experiment.needs} {_PLACEHOLDERS.get(experiment.needs, 'FOLDER')}" if experiment.needs else ""
    cases = ", ".join(f"[{Path(case).name}](../{case})" for case in experiment.cases)
    yield f"`python -m validation {entries[0].name}{needs}` runs {cases or 'it'}."
    yield _figures(entries, experiment)
    for entry in entries:
        record = entry.load()
        run = f"The {entry.scheme} run" if len(entries) > 1 else "The run"
        if record and record.changes:
            yield f"{run} was made with " + ", ".join(f"`{change}`" for change in record.changes) + "."
        if record and record.failure:
            yield f"{run} stopped: {record.failure}"
        if record and entry.picture.exists():
            if len(entries) > 1:
                yield f"With the {entry.scheme} scheme:"
            yield f"![{experiment.title}](images/{entry.picture.name})"


def page(root: Path, experiments: Mapping[str, Experiment]) -> str:
    entries = {name: _entries(root, name, experiment) for name, experiment in experiments.items()}
    summary = [_summary(entries[name], experiment) for name, experiment in experiments.items()]
    parts = [_INTRODUCTION.strip(), markdown_table(["Experiment", "Name", "Compared with", "CPU seconds"], summary)]
    records = [record for some in entries.values() for entry in some if (record := entry.load())]
    if devices := ", ".join(sorted({f"`{record.device}`" for record in records if record.device})):
        parts.append(f"The runs were made on these OpenCL devices: {devices}.")
    parts += [part for name in entries for part in _section(entries[name], experiments[name])]
    return "\n\n".join([*parts, _REPEATING])

"""Write docs/validation.md from the kept records."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from validation.bench import DEFAULT, LEAPFROG
from validation.experiment import Check, Experiment
from validation.records import Entry, Record

_INTRODUCTION = """\
# Validation

The model beside theory, another model and published figures. `python -m validation` writes this page from the records
in `validation/figures/`; edit the experiments, not the page. Run it from a checkout:

```sh
python -m validation                              # everything that has its inputs
python -m validation density_current thermal      # some experiments
python -m validation linear_theory --scheme leapfrog
python -m validation cm1 --reference cm1_bell_200m.npz
python -m validation mountains --data FOLDER      # holds big_butte_utm.tif and denali_utm.tif
python -m validation thermal --keep results       # keep the netCDF files
python -m validation --page                       # only rewrite this page
```

The exit status is 1 if a bound is not met. Each case file also runs by itself with `python -m runtime.run`. "The paper"
is Yamazaki, Satomura and Nikiforakis, *Three-dimensional cut-cell modelling for high-resolution atmospheric
simulations*. Benchmarks are named after their authors, and their figures are as commonly quoted. An error in per cent
is a relative L2 error. The bounds are this project's own.
"""


def verdict(check: Check, value: float | None) -> str:
    return "" if not check.bound else "met" if check.met(value) else "**not met**"


def table(checks: Mapping[str, Check], record: Record | None) -> str:
    rows = ["| Figure | Measured | Published | Bound | |", "|---|---|---|---|---|"]
    for key, check in checks.items():
        value = record.values.get(key) if record else None
        shown = "none" if value is None else f"{value:.{5 if abs(value) >= 1000 else 4 if abs(value) >= 1 else 3}g}"
        measured, outcome = (shown, verdict(check, value)) if record else ("not run", "")
        rows.append(f"| {check.label} | {measured} | {check.published} | {check.bound} | {outcome} |")
    return "\n".join(rows)


def misses(checks: Mapping[str, Check], record: Record) -> int:
    return sum(not check.met(record.values.get(key)) for key, check in checks.items() if check.bound)


def _entries(root: Path, name: str, experiment: Experiment) -> list[Entry]:
    entries = (Entry(root, name, scheme) for scheme in (DEFAULT, LEAPFROG))
    return [entry for entry in entries if entry.scheme in experiment.checks or entry.load()]


def _summary(entry: Entry, experiment: Experiment) -> str:
    checks, record = experiment.checks_for(entry.scheme), entry.load()
    bounds = sum(bool(check.bound) for check in checks.values())
    if record is None:
        outcome = "not run"
    elif record.failure:
        outcome = "**unstable**"
    else:
        missed = misses(checks, record)
        outcome = f"**{missed} of {bounds} not met**" if missed else f"{bounds} of {bounds} met" if bounds else "stated"
    anchor = "".join(letter for letter in experiment.title.lower() if letter.isalnum() or letter in " -")
    link = f"[{experiment.title}](#{anchor.replace(' ', '-')})"
    return f"| {link} | `{entry.name}` | {entry.scheme} | {outcome} | {record.cpu_seconds if record else ''} |"


def _section(entries: list[Entry], experiment: Experiment) -> Iterator[str]:
    yield f"## {experiment.title}"
    yield textwrap.fill(experiment.description, 120, break_on_hyphens=False)
    yield "Case: " + ", ".join(f"[{case}](../{case})" for case in experiment.cases)
    for entry in entries:
        record = entry.load()
        if len(entries) > 1:
            yield f"With `{entry.scheme}`:"
        yield table(experiment.checks_for(entry.scheme), record)
        if record and record.changes:
            yield "Run with " + ", ".join(f"`{change}`" for change in record.changes) + "."
        if record and record.failure:
            yield f"The run stopped: {record.failure}"
        if record and entry.picture.exists():
            yield f"![{experiment.title}](images/{entry.picture.name})"


def page(root: Path, experiments: Mapping[str, Experiment]) -> str:
    entries = {name: _entries(root, name, experiment) for name, experiment in experiments.items()}
    summary = ["| Experiment | Name | Scheme | Bounds | CPU seconds |", "|---|---|---|---|---|"]
    summary += [_summary(entry, experiments[name]) for name in entries for entry in entries[name]]
    records = [record for some in entries.values() for entry in some if (record := entry.load())]
    devices = ", ".join(sorted({f"`{record.device}`" for record in records if record.device}))
    parts = [_INTRODUCTION.strip(), "\n".join(summary), *([f"Measured on {devices}."] if devices else [])]
    parts += [part for name in entries for part in _section(entries[name], experiments[name])]
    return "\n\n".join(parts) + "\n"

"""`python -m validation [NAME...]`"""

import argparse
import sys
import tempfile
from pathlib import Path

from runtime.errors import InputError, RunError
from validation import refinement_cost
from validation.bench import DEFAULT, LEAPFROG, ROOT, Bench
from validation.experiments import EXPERIMENTS
from validation.page import page
from validation.records import Entry
from validation.report import misses, table


def _parse(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m validation", description="Run experiments, and rewrite docs/validation.md."
    )
    names = f"all if none: {', '.join(EXPERIMENTS)}; {refinement_cost.NAME} repeats the benchmark called refined"
    parser.add_argument("names", nargs="*", metavar="NAME", help=names)
    parser.add_argument("--scheme", choices=(DEFAULT, LEAPFROG), help="if left out, all that an experiment is for")
    parser.add_argument("--reference", type=Path, metavar="FILE", help="CM1's result for the bell, as .npz")
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="holds real terrain and measurements")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the runs' files here")
    parser.add_argument("--set", action="append", default=[], metavar="table.key=VALUE", help="shown on the page")
    parser.add_argument("--threads", type=int, metavar="N")
    parser.add_argument("--device", metavar="NAME")
    parser.add_argument("--page", action="store_true", help="run nothing")
    options = parser.parse_args(words)
    for name in options.names:
        if name not in (*EXPERIMENTS, refinement_cost.NAME):
            parser.error(f"no experiment is called {name!r}. Choose from {', '.join(EXPERIMENTS)}.")
    for option in ("reference", "data"):
        if (path := getattr(options, option)) and not path.exists():
            parser.error(f"--{option}: {path} does not exist.")
    return options


def _run(entry: Entry, options: argparse.Namespace) -> bool:
    """Whether every bound is met."""
    experiment = EXPERIMENTS[entry.name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).absolute() / entry.figures.stem
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--keep: cannot make {folder} ({error.strerror}). Choose another folder.") from error
        inputs = (options.reference, options.data, options.threads, options.device)
        bench = Bench(folder, entry.scheme, tuple(options.set), *inputs, quiet=not sys.stderr.isatty())
        record = entry.renew(experiment, bench)
    checks = experiment.checks_for(entry.scheme)
    print(f"{entry.name}, {entry.scheme}: {record.cpu_seconds} CPU seconds. {record.failure}")
    print(table(checks, record), end="\n\n", flush=True)
    return not record.failure and not misses(checks, record)


def main(words: list[str] | None = None, root: Path = ROOT) -> int:
    options, status = _parse(words), 0
    try:
        for name in [] if options.page else options.names or EXPERIMENTS:
            if name == refinement_cost.NAME:
                changes = (f"numerics.scheme={options.scheme or DEFAULT}", *options.set)
                status = max(status, refinement_cost.run(changes, options.threads, options.device))
                continue
            experiment = EXPERIMENTS[name]
            if experiment.needs and not getattr(options, experiment.needs):
                print(f"{name}: skipped, since it needs --{experiment.needs}.", file=sys.stderr)
                continue
            # A scheme is forced only on experiments that are asked for by name.
            schemes = [scheme for scheme in experiment.checks if options.scheme in (None, scheme)]
            for scheme in [options.scheme] if options.scheme and options.names else schemes:
                try:
                    status = max(status, int(not _run(Entry(root, name, scheme), options)))
                except RunError as error:
                    print(f"error: {name}: {error}", file=sys.stderr)
                    status = max(status, error.exit_status)
    finally:
        (root / "docs").mkdir(exist_ok=True)
        (root / "docs" / "validation.md").write_text(page(root, EXPERIMENTS), "utf-8")
    return status


if __name__ == "__main__":
    sys.exit(main())

"""`python -m benchmarks [NAME...]`"""

import argparse
import math
import shlex
import shutil
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from time import monotonic

from benchmarks import page, records
from benchmarks.item import ROOT, Failed, Options, Skipped
from benchmarks.items import ITEMS
from runtime.errors import InputError
from stencilgen.host import usable_cores


def _file(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {text!r}")
    return Path(text).absolute()  # Not resolved: an environment's Python is a link.


def _command(text: str) -> list[str]:
    """It will run in another folder, so the program and any file that it names get their full paths."""
    try:
        words = [text] if Path(text).is_file() else shlex.split(text)
    except (ValueError, OSError) as error:
        raise argparse.ArgumentTypeError(f"cannot read the command {text!r}: {error}") from None
    words = [str(Path(word).absolute()) if Path(word).is_file() else word for word in words]
    if not (words and shutil.which(words[0])):
        raise argparse.ArgumentTypeError(f"{text!r} does not begin with a program that can be run")
    return words


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be above zero, not {text}")
    return float(text)


def _name(text: str) -> str:
    if text not in ITEMS:
        raise argparse.ArgumentTypeError(f"{text!r} is none of {', '.join(ITEMS)}")
    return text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=f"Measure the model's speed, save the figures and rewrite {page.PAGE}.",
        epilog="Exit status: 0 measured or skipped, whether or not a target is met; 1 a run failed; 2 bad input.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("names", nargs="*", type=_name, metavar="NAME", help=f"of {', '.join(ITEMS)}; all if left out")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="try the items at toy size, and save nothing")
    mode.add_argument("--page", action="store_true", help="only rewrite the page from the saved figures")
    rival = parser.add_mutually_exclusive_group().add_argument
    rival("--cm1", type=_command, metavar="COMMAND", help="your own CM1, to be timed in turn with this model")
    add("--cm1-build", metavar="TEXT", help="speed: its compiler and flags, to be saved with the figures")
    rival("--yardstick", type=_file, metavar="PATH", help="a Python script that prints CM1's estimated seconds")
    add("--simulated", type=positive, default=120, metavar="SECONDS", help="refined: the time to simulate (120)")
    add("--askervein", type=_file, metavar="FILE", help="askervein: the hill's terrain")
    add("--terrain", type=_file, metavar="FILE", help="mountain: an elevation file; a made mountain if left out")
    add("--terrain-spacing", type=positive, default=100, metavar="METRES", help="mountain: the cell size (100)")
    add("--most-threads", type=int, default=usable_cores(), metavar="N", help="threads: where to end (all cores)")
    add("--peer-python", type=_file, default=sys.executable, metavar="PATH", help="a Python with Devito and pystencils")
    return parser


def _run(name: str, arguments: argparse.Namespace, root: Path) -> bool:
    """False if it failed. An item that fails or is skipped keeps its earlier figures."""
    print(f"## {name}{' (toy size: the figures mean nothing)' * arguments.quick}\n", flush=True)
    given = {field.name: getattr(arguments, field.name) for field in fields(Options) if field.name != "folder"}
    began = monotonic()
    try:
        with tempfile.TemporaryDirectory(prefix="stencilgen-benchmark-") as folder:
            result = ITEMS[name].measure(Options(Path(folder), **given))
    except Skipped as reason:
        print(f"Skipped: {reason}\n")
        return True
    except Failed as reason:
        print(f"error: {name}: {reason}\n", file=sys.stderr)
        return False
    record = records.Record(result, records.describe_hardware())
    print(f"{page.section(ITEMS[name], record, judged=True)}\nThis took {monotonic() - began:.0f} s.\n", flush=True)
    if not arguments.quick:
        records.save(root, name, record)
    return True


def main(argv: Sequence[str] | None = None, root: Path = ROOT) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    try:
        passed = [_run(name, arguments, root) for name in ([] if arguments.page else arguments.names or ITEMS)]
        if not arguments.quick:
            (root / page.PAGE).write_text(page.render(root), "utf-8")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("Interrupted. The items that finished are saved, and --page puts them on the page.", file=sys.stderr)
        return 130
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())

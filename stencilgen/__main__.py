"""The `stencilgen` command, which is also `python -m stencilgen`."""

import argparse
import importlib
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from stencilgen import __version__
from stencilgen.errors import SpecError, explain_missing
from stencilgen.fingerprint import GENERATED, MODELS, SCHEMES, WARM_RAIN, folder_name

_EQUATIONS = GENERATED.parent / "docs" / "equations.md"
#: The module and the purpose of each. This is all that the generator knows of the runtime.
_RUNTIME_COMMANDS = {
    "wind": ("runtime.wind.__main__", "map the steady wind over a terrain file"),
    "run": ("runtime.run", "simulate the wind of a case file"),
    "plot": ("runtime.plot.__main__", "draw a result, or export its wind as a GeoTIFF"),
    "example": ("runtime.example", "list the cases and specs that ship with the program, or write one here"),
    "devices": ("runtime.devices", "list the OpenCL devices, and say which a run would take"),
}
_EXAMPLE = """example:
  stencilgen example jacksboro
  stencilgen wind jacksboro.tif --speed 8 --direction 270

`stencilgen COMMAND --help` describes each command."""


def _files_in(folder: Path) -> dict[str, str]:
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def _update_page(write: bool) -> list[str]:
    """The page's name if it was stale. An installed package has no docs."""
    from stencilgen.build import load_model
    from stencilgen.show.page import equations_page
    from stencilgen.subject import Subject

    if not (GENERATED.parent / "pyproject.toml").is_file() or not _EQUATIONS.parent.is_dir():
        return []
    page = equations_page({scheme: Subject(load_model(scheme)) for scheme in SCHEMES})
    if _EQUATIONS.is_file() and _EQUATIONS.read_text(encoding="utf-8") == page:
        return []
    if write:
        _EQUATIONS.write_text(page, encoding="utf-8", newline="\n")
    return ["docs/equations.md"]


def _generate(arguments: argparse.Namespace) -> int:
    from stencilgen.build import generate, write_files

    stale, files = [], {model: generate(model) for model in MODELS}
    files[WARM_RAIN] = dict(files[WARM_RAIN].items() - files[SCHEMES[0]].items())
    for scheme in MODELS:
        folder = GENERATED / folder_name(scheme)
        wanted, present = files[scheme], _files_in(folder)
        changed = [name for name in sorted({*wanted, *present}) if wanted.get(name) != present.get(name)]
        stale += [f"generated/{folder.name}/{name}" for name in changed]
        if changed and not arguments.check:
            shutil.rmtree(folder, ignore_errors=True)
            write_files(wanted, folder)
    stale += _update_page(write=not arguments.check)
    if stale and arguments.check:
        print("Stale:", *stale, "Run: python -m stencilgen generate", sep="\n", file=sys.stderr)
        return 1
    print(f"Rewrote {len(stale)} files." if stale else "generated/ is up to date.", file=sys.stderr)
    return 0


def _verify(arguments: argparse.Namespace) -> int:
    # The matrices are tiny, and threads would only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from stencilgen.build import load_model
    from stencilgen.subject import Subject
    from stencilgen.verify.report import Report

    report = Report(lambda line: print(line, flush=True))
    # Processes that share a PoCL cache can crash each other.
    with tempfile.TemporaryDirectory(prefix="stencilgen-", ignore_cleanup_errors=True) as cache:
        os.environ.update(POCL_CACHE_DIR=cache, PYOPENCL_NO_CACHE="1")
        for scheme in [arguments.scheme] if arguments.scheme else SCHEMES[:1] if arguments.spec else SCHEMES:
            subject = Subject(load_model(scheme, arguments.spec))
            report.say(str(arguments.spec or scheme))
            report.everything(subject)
    for failure in report.failures:
        print(f"error: {failure}", file=sys.stderr)
    print(report.conclusion())
    return 1 if report.failures else 0


def _show(arguments: argparse.Namespace) -> int:
    from stencilgen.build import load_model
    from stencilgen.show.describe import describe, listing
    from stencilgen.subject import Subject

    subject = Subject(load_model(arguments.scheme, arguments.spec))
    text = listing(subject) if arguments.name is None else describe(subject, arguments.name)
    if text is None:
        print(listing(subject, arguments.name), end="", file=sys.stderr)
        return 2
    print(text, end="", flush=True)
    return 0


def _add_command(commands: Any, name: str, purpose: str, example: str) -> argparse.ArgumentParser:
    return commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog=f"example:\n  stencilgen {name} {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stencilgen",
        description="Wind over steep mountains, with kernels that are generated from the equations.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"stencilgen {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (_, purpose) in _RUNTIME_COMMANDS.items():
        commands.add_parser(name, help=purpose)

    generate = _add_command(commands, "generate", "rewrite generated/ and docs/equations.md from the specs", "--check")
    generate.add_argument("--check", action="store_true", help="only report whether they are stale (exit 1)")
    generate.set_defaults(run=_generate)

    purpose = "check units, accuracy, conservation, stability and the kernels"
    verify = _add_command(commands, "verify", purpose, "my_spec.py")
    verify.add_argument("spec", nargs="?", type=Path, metavar="SPEC", help="your own spec; else the built-in ones")
    verify.add_argument("--scheme", choices=MODELS, help=f"by default both dry ones, or {SCHEMES[0]} for a SPEC")
    verify.set_defaults(run=_verify)

    purpose = "print an equation, term or kernel, with its stencil, cost and source"
    show = _add_command(commands, "show", purpose, "smoke --spec pollutant.py")
    show.add_argument("name", nargs="?", metavar="NAME", help="without it, the names are listed")
    show.add_argument("--spec", type=Path, help="your own spec")
    show.add_argument("--scheme", choices=MODELS, default=SCHEMES[0])
    show.set_defaults(run=_show)
    return parser


def _dispatch(words: list[str]) -> int:
    if words and words[0] in _RUNTIME_COMMANDS:
        module = importlib.import_module(_RUNTIME_COMMANDS[words[0]][0])
        return int(module.main(words[1:], f"stencilgen {words[0]}"))
    if not words:
        _parser().print_help(sys.stderr)
        return 2
    arguments = _parser().parse_args(words)
    return int(arguments.run(arguments))


def main(command_line: list[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _dispatch(sys.argv[1:] if command_line is None else command_line)
    except SpecError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(f"error: {explain_missing(error)}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # A pager was closed. Python would otherwise complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


if __name__ == "__main__":
    sys.exit(main())

"""`python -m stencilgen`: generate, verify and show kernels."""

import argparse
import shutil
import sys
from pathlib import Path

from stencilgen.errors import SpecError
from stencilgen.fingerprint import GENERATED, SCHEMES, folder_name


def _files_in(folder: Path) -> dict[str, str]:
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def _generate(arguments: argparse.Namespace) -> int:
    from stencilgen.build import generate, write_files

    stale = []
    for scheme in SCHEMES:
        folder = GENERATED / folder_name(scheme)
        wanted, present = generate(scheme), _files_in(folder)
        changed = [name for name in sorted({*wanted, *present}) if wanted.get(name) != present.get(name)]
        stale += [f"generated/{folder.name}/{name}" for name in changed]
        if changed and not arguments.check:
            shutil.rmtree(folder, ignore_errors=True)
            write_files(wanted, folder)
    if stale and arguments.check:
        print("Stale:", *stale, "Run: python -m stencilgen generate", sep="\n", file=sys.stderr)
        return 1
    print(f"Rewrote {len(stale)} files." if stale else "generated/ is up to date.", file=sys.stderr)
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m stencilgen", description="Kernels from equations.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    generate = commands.add_parser("generate", help="rewrite generated/ from the specs")
    generate.add_argument("--check", action="store_true", help="only report whether it is stale (exit 1)")
    generate.set_defaults(run=_generate)
    arguments = parser.parse_args()
    try:
        return int(arguments.run(arguments))
    except SpecError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())

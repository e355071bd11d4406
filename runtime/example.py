"""`stencilgen example`: list the cases and specs that ship in the package, or write one into the working folder.

An example is a case file or a Python file in cases/ or examples/. Its first comment or its docstring describes it.
With a case go the Python file of the same name, and the files beside it that it names.
"""

import ast
import difflib
import itertools
import tomllib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from runtime.command_line import exit_status, new_parser
from runtime.errors import InputError
from runtime.text import printable

_PACKAGE = Path(__file__).parent
#: A wheel holds the two folders inside the package, and a checkout beside it.
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
_FOLDERS = {"cases": "Cases", "examples": "Specs and scripts of your own"}


def _jacksboro() -> bytes:
    """Matplotlib's sample of a USGS elevation model, as a GeoTIFF."""
    import matplotlib
    import numpy as np
    import rasterio

    sample = Path(matplotlib.get_data_path(), "sample_data", "jacksboro_fault_dem.npz")
    if not sample.is_file():
        raise InputError(f"There is no {sample}. Install Matplotlib's sample data, as pip does with Matplotlib.")
    with np.load(sample) as dem, rasterio.MemoryFile() as memory:
        rows, columns = dem["elevation"].shape
        north = max(dem["ymin"], dem["ymax"])  # "ymin" is the edge of the first row, which is the northern one.
        transform = rasterio.Affine(dem["dx"], 0, dem["xmin"], 0, -dem["dy"], north)
        with memory.open("GTiff", columns, rows, 1, "EPSG:4326", transform, "int16", compress="deflate") as raster:
            raster.write(dem["elevation"], 1)
        return bytes(memory.getbuffer())


#: Files that a case names, and that are made when they are asked for.
_MADE: dict[str, Callable[[], bytes]] = {"jacksboro.tif": _jacksboro}


def shipped() -> dict[str, Path]:
    """Each example's case file by its name, or its Python file if it has no case."""
    found: dict[str, Path] = {}
    for folder in _FOLDERS:
        paths = [*(_ROOT / folder).glob("*.py"), *(_ROOT / folder).glob("*.toml")]
        found |= sorted({path.stem: path for path in paths}.items())
    return found


def _description(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        lines = (ast.get_docstring(ast.parse(text)) or "").splitlines()
    else:
        lines = [line[2:] for line in itertools.takewhile(lambda line: line.startswith("#"), text.splitlines())]
    prose = " ".join(itertools.takewhile(lambda line: line[:1].strip(), lines))
    return prose.partition(". ")[0].rstrip(".:")


def _listing() -> str:
    examples, lines = shipped(), []
    for folder, title in _FOLDERS.items():
        lines += [f"{title}:"]
        lines += [f"  {name:<14} {_description(path)}" for name, path in examples.items() if path.parent.name == folder]
    return "\n".join([*lines, "", "`stencilgen example NAME` writes one into this folder."])


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def files_of(path: Path) -> dict[str, bytes]:
    named = set(_texts(tomllib.loads(path.read_text(encoding="utf-8")))) if path.suffix == ".toml" else set()
    beside = sorted(file for file in path.parent.iterdir() if file.is_file())
    sources = [file for file in beside if file.name in named or file.name in (f"{path.stem}.toml", f"{path.stem}.py")]
    return {file.name: file.read_bytes() for file in sources} | {name: _MADE[name]() for name in _MADE.keys() & named}


def _write(name: str) -> None:
    examples = shipped()
    if name not in examples:
        near = difflib.get_close_matches(name, examples, 1)
        cure = f"Did you mean {near[0]}?" if near else f"There are: {', '.join(examples)}."
        raise InputError(f"There is no example {printable(name)}. {cure}")
    files = {Path(file): content for file, content in files_of(examples[name]).items()}
    try:
        missing = [file for file, content in files.items() if not file.is_file() or file.read_bytes() != content]
        if taken := [file for file in missing if file.exists() or file.is_symlink()]:
            raise InputError(f"{taken[0]} is here already, and is not the example's. Rename it, or use another folder.")
        for file in missing:
            file.write_bytes(files[file])
    except OSError as error:
        raise InputError(f"Cannot write the example here: {error.strerror}. Use another folder.") from None
    command = "stencilgen run" if examples[name].suffix == ".toml" else "python"
    print(f"Wrote {', '.join(map(str, files))}. Run it with: {command} {examples[name].name}")


def main(argv: Sequence[str] | None = None, prog: str = "stencilgen example") -> int:
    parser = new_parser(
        prog, "List the cases and specs that ship with the program, or write one here.", "", "jacksboro"
    )
    parser.add_argument("name", nargs="?", metavar="NAME", help="without it, the names are listed")
    name = parser.parse_args(argv).name
    return exit_status(lambda: print(_listing()) if name is None else _write(name))

"""Run a user's spec, and note which of the user's other files it reads."""

import importlib
import os
import runpy
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from stencilgen.errors import SpecError, is_built_in
from stencilgen.language import AXES, CORNER, Limit, Model, Output, mean
from stencilgen.language.program import Kernel, Total
from stencilgen.language.symbols import Access
from stencilgen.specs.own_fields import harmless, in_air

_NOT_THE_USERS = ("__main__", "stencilgen", "runtime", "generated")
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_SYMPY_S = "Take functions such as exp and sqrt from SymPy, not from math or NumPy"
_CURES = {
    "cannot determine truth value": "For if, max and min use sg.where, sg.larger and sg.smaller, and & | for and, or",
    "Cannot convert expression to float": _SYMPY_S,
    "loop of ufunc does not support": _SYMPY_S,
    "'Access' object is not subscriptable": "For a neighbour's value use sg.shift; for a vector, VectorField",
    "'Access' object is not callable": "A field takes no arguments; for a neighbour's value use sg.shift",
}
#: One list of opened files for each spec that is running.
_watchers: list[list[str]] = []


@cache
def _watch_opened_files() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if _watchers and event == "open" and not isinstance(arguments[0], int) and not arguments[2] & os.O_WRONLY:
            _watchers[-1].append(os.path.abspath(os.fsdecode(arguments[0])))

    sys.addaudithook(note)


def _is_local(path: Path) -> bool:
    ours = Path(__file__).parent
    return path.is_file() and not any(path.is_relative_to(Path(root).resolve()) for root in (str(ours), *_LIBRARIES))


def _local_modules(names: set[str]) -> dict[str, Path]:
    """Those of the loaded modules that come from the user's own files."""
    files = {name: getattr(sys.modules[name], "__dict__", {}).get("__file__") for name in names}
    paths = {name: Path(file).resolve() for name, file in files.items() if file}
    return {name: p for name, p in paths.items() if name.partition(".")[0] not in _NOT_THE_USERS and _is_local(p)}


def _forget(names: set[str]) -> dict[str, ModuleType]:
    """Unload these modules with the packages that hold them."""
    packages = {name.partition(".")[0] for name in names}
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in packages}


@contextmanager
def _importing_from(folder: Path) -> Iterator[set[Path]]:
    """Let modules in `folder` be imported afresh. On leaving, the set holds the user's files that were read."""
    _watch_opened_files()
    beside = {path.stem for path in folder.glob("*") if path.is_dir() or path.suffix == ".py"}
    hidden = _forget(set(_local_modules({name for name in sys.modules if name.partition(".")[0] in beside})))
    loaded, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    # Python would take old bytecode for an edit of the same length within the same second.
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    read: set[Path] = set()
    _watchers.append([])
    try:
        yield read
    finally:
        opened = [Path(name) for name in _watchers.pop() if not name.endswith(".pyc")]
        modules = _local_modules(set(sys.modules) - loaded)
        read |= {*modules.values(), *(p for p in opened if p.resolve().is_relative_to(folder) and _is_local(p))}
        _forget({name for name in modules if name.partition(".")[0] not in loaded})
        sys.modules.update(hidden)
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_bytecode


def _add_output(model: Model, field: Access) -> None:
    quantity, name = field.quantity, str(field)
    assert quantity.place is not None
    value = field if quantity.place == CORNER else mean(field, *(axis for axis in AXES if quantity.place[axis]))
    if not any(output.name == name and output.value.has(field) for output in model.outputs):
        model.outputs.append(Output(name, value, quantity.units, quantity.description or name, origin=quantity.origin))


def _off_the_ground(kernel: Kernel) -> Kernel:
    """An adjustment leaves solid cells and closed faces as they are."""
    if is_built_in(kernel.origin):
        return kernel
    return replace(kernel, assignments={f: in_air(f, value, f) for f, value in kernel.assignments.items()})


def _storing_safely(kernel: Kernel) -> Kernel:
    if is_built_in(kernel.origin):
        return kernel
    return replace(kernel, assignments={f: harmless(f, value) for f, value in kernel.assignments.items()})


def _require_parts(model: Model, path: Path) -> None:
    if not callable(model.scheme):
        raise SpecError(f"the second argument of Model must be sg.runge_kutta, not {model.scheme!r}", str(path))
    for name, kind in (("limits", Limit), ("outputs", Output), ("totals", Total)):
        for entry in (entry for entry in getattr(model, name) if not isinstance(entry, kind)):
            raise SpecError(f"model.{name} takes sg.{kind.__name__}(...), not a {type(entry).__name__}", str(path))


def _explained(error: BaseException) -> str:
    """Python's message, with the cure where Python's own arithmetic has met an expression."""
    text = f"{type(error).__name__}: {str(error)[:300]}"
    return next((f"{text}. {cure}" for sign, cure in _CURES.items() if sign in text), text)


def _build(path: Path, atmosphere: Callable[[], Model]) -> Model:
    names = runpy.run_path(str(path))
    if "build" not in names and "extend" not in names:
        raise SpecError("a spec must define extend(model) or build()", str(path))
    model = names["build"]() if "build" in names else atmosphere()
    if not isinstance(model, Model):
        raise SpecError("build() must return a Model", str(path))
    if "extend" in names and isinstance(returned := names["extend"](model), Model) and returned is not model:
        raise SpecError("extend(model) must change the model that it is given; for another, define build()", str(path))
    _require_parts(model, path)
    if not model.equations:
        raise SpecError("the model has no equation; call model.evolve on a Field", str(path))
    for field in model.equations:
        if not is_built_in(field.quantity.origin):
            _add_output(model, field)
    model.diagnostics = [_storing_safely(kernel) for kernel in model.diagnostics]
    model.adjustments = [_off_the_ground(kernel) for kernel in model.adjustments]
    return model


def run_spec(path: Path, atmosphere: Callable[[], Model]) -> tuple[Model, list[str]]:
    """The spec's model, and the other files that shaped it, as paths from its folder."""
    if not path.is_file():
        raise SpecError("there is no such file", str(path))
    folder = path.parent.resolve()
    try:
        with _importing_from(folder) as read:
            model = _build(path, atmosphere)
    except (Exception, SystemExit) as error:
        files = {str(path), *map(str, read)}
        if isinstance(error, SpecError) and str(error).startswith(tuple(files)):
            raise
        places = [f"{f.filename}:{f.lineno}" for f in traceback.extract_tb(error.__traceback__) if f.filename in files]
        if isinstance(error, SyntaxError):
            raise SpecError(f"SyntaxError: {error.msg}", f"{error.filename or path}:{error.lineno or 1}") from error
        message = str(error) if isinstance(error, SpecError) else _explained(error)
        raise SpecError(message, places[-1] if places else str(path)) from error
    others = read - {folder / path.name, path.resolve()}
    return model, sorted(str(p.relative_to(folder) if p.is_relative_to(folder) else p) for p in others)

"""What a user's spec depends on besides its own text, so that its cached kernels are never stale."""

import ast
import hashlib
from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import sympy

from stencilgen.errors import short_origin
from stencilgen.language.program import Program
from stencilgen.language.symbols import Access

#: Modules, and names within reach of them, that bring in nothing from outside.
_CLOSED = {"__future__", "collections", "dataclasses", "fractions", "functools", "itertools", "math", "operator"}
_CLOSED |= {"stencilgen", "sympy", "typing"}
_OPEN = {"open", "eval", "exec", "input", "__import__", "__builtins__", "__file__", "os", "sys", "random"}


def is_self_contained(files: Collection[Path]) -> bool:
    """Whether these files of Python can only give one model. Libraries open files where Python does not see it."""
    local = {path.stem for path in files} | {path.parent.name for path in files if path.name == "__init__.py"}
    try:
        nodes = [node for path in files for node in ast.walk(ast.parse(path.read_bytes()))]
    except (SyntaxError, ValueError):
        return False
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    names = {getattr(node, key, None) for node in nodes for key in ("id", "attr", "name")}
    is_closed = {name.partition(".")[0] for name in modules} <= _CLOSED | local
    return is_closed and not names & _OPEN and all(path.suffix == ".py" for path in files)


def digest(program: Program) -> str:
    """A hash of all that is in a program, the numbers that its spec took from data included."""
    known: dict[Any, str] = {}

    def of(thing: Any) -> str:
        key = thing if isinstance(thing, sympy.Basic) and thing.args else id(thing)
        if key in known:
            return known[key]
        if isinstance(thing, Access):
            parts = [of(thing.quantity), repr(thing.offset)]
        elif isinstance(thing, sympy.Basic) and thing.args:
            parts = [of(argument) for argument in thing.args]
        elif is_dataclass(thing):
            values = {entry.name: getattr(thing, entry.name) for entry in fields(thing)}
            parts = [short_origin(value) if name == "origin" else of(value) for name, value in values.items()]
        elif isinstance(thing, Mapping):
            return repr([(of(name), of(value)) for name, value in thing.items()])
        elif isinstance(thing, list | tuple):
            return repr([of(item) for item in thing])
        else:
            return sympy.srepr(thing) if isinstance(thing, sympy.Basic) else repr(thing)
        known[key] = hashlib.sha256(repr([type(thing).__name__, parts]).encode()).hexdigest()
        return known[key]

    return of(program)

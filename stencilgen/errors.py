"""Mistakes in a spec, reported with the line that made them."""

import inspect
import os
from collections.abc import Iterator
from pathlib import Path

_PACKAGE = f"{Path(__file__).parent}{os.sep}"
_SPECS = f"{_PACKAGE}specs{os.sep}"


def _spec_lines() -> Iterator[str]:
    """The calls under way in specs, innermost first, as far out as the import, command or scheme that began them."""
    frame, found = inspect.currentframe(), False
    while frame is not None:
        name = frame.f_code.co_filename
        in_generator = name.startswith(_PACKAGE) and not is_built_in(name)
        began = in_generator and (name == f"{_PACKAGE}build.py" or frame.f_code.co_name in ("program", "<module>"))
        if began or (found and name.startswith("<frozen")):
            return
        in_library = frame.f_globals.get("__name__", "").partition(".")[0] in ("dataclasses", "functools", "sympy")
        if not (in_generator or in_library or name.startswith("<")):
            found = True
            yield f"{name}:{frame.f_lineno}"
        frame = frame.f_back


def is_built_in(origin: str) -> bool:
    return origin.startswith(_SPECS)


def short_origin(origin: str) -> str:
    """Without the folder, for what is kept in the cache: the spec may have moved since."""
    return os.path.basename(origin)


def caller() -> str:
    """File and line of the innermost call in the user's spec, or, if that has no part in it, in a built-in one."""
    innermost = None
    for line in _spec_lines():
        if not is_built_in(line):
            return line
        innermost = innermost or line
    return innermost or f"{_SPECS}__init__.py"


def called_by_built_in() -> bool:
    return is_built_in(next(_spec_lines(), ""))


class SpecError(Exception):
    """A spec that cannot be turned into right kernels."""

    def __init__(self, message: str, origin: str | None = None) -> None:
        self.message, self.origin = message, origin or caller()
        super().__init__(f"{self.origin}: {message}")


def explain_missing(error: ModuleNotFoundError) -> str:
    """What to install, if it is one of the packages that a plain install leaves out on Windows. Others are raised."""
    if error.name not in ("loopy", "islpy", "pymbolic"):
        raise error
    return (
        f"generating kernels needs loopy, and {error.name} is not installed. Run `pip install loopy 'islpy<2026.2'`. "
        "On Windows, where islpy has no wheel, use WSL. The built-in equations run without it."
    )

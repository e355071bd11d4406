"""Mistakes in a spec, reported with the line that made them."""

import inspect
from pathlib import Path

_PACKAGE = Path(__file__).parent
_SPECS = _PACKAGE / "specs"


def caller() -> str:
    """File and line of the innermost call that comes from a spec, the user's or a built-in one."""
    frame = inspect.currentframe()
    while frame is not None:
        name = frame.f_code.co_filename
        in_generator = name.startswith(str(_PACKAGE)) and not name.startswith(str(_SPECS))
        if not in_generator and not name.startswith("<") and "dataclasses" not in name:
            return f"{name}:{frame.f_lineno}"
        frame = frame.f_back
    return "unknown place"


class SpecError(Exception):
    """A spec that cannot be turned into right kernels."""

    def __init__(self, message: str, origin: str | None = None) -> None:
        super().__init__(f"{origin or caller()}: {message}")

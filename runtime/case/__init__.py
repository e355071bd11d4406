"""The case file: read, checked and held as one immutable object."""

from runtime.case.formula import Formula
from runtime.case.load import load_case
from runtime.case.model import Case

__all__ = ["Case", "Formula", "load_case"]

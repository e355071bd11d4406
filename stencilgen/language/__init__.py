"""The names that a spec is written with."""

from stencilgen.language.calculus import guard_calculus
from stencilgen.language.grid import AXES, CENTRE, CORNER, FACE, X, Y, Z, across
from stencilgen.language.model import Model
from stencilgen.language.nodes import clipped, larger, magnitude, merged, named, partial, smaller, where
from stencilgen.language.operators import delta, derivative, dot, mean, shift
from stencilgen.language.program import Limit, Output
from stencilgen.language.symbols import (
    Expr,
    Field,
    Parameter,
    Vector,
    VectorField,
    extent,
    position,
    resolved,
    spacing,
    time,
)

__all__ = [
    "AXES", "CENTRE", "CORNER", "FACE", "Expr", "Field", "Limit", "Model", "Output", "Parameter", "Vector",
    "VectorField", "X", "Y", "Z", "across", "clipped", "delta", "derivative", "dot", "extent", "larger", "magnitude",
    "mean", "merged", "named", "partial", "position", "resolved", "shift", "smaller", "spacing", "time", "where",
]  # fmt: skip

guard_calculus()

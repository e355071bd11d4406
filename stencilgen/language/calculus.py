"""Stop SymPy's calculus from taking a field for a constant.

To SymPy a field is a plain symbol, so its derivative along x is zero. It decides that without asking the symbol, and
the only place to step in is where it makes a derivative or an integral.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import sympy

from stencilgen.errors import SpecError
from stencilgen.language.nodes import walk
from stencilgen.language.operators import varies_along
from stencilgen.language.symbols import Access, Expr, position, time

_IS_NESTED = ContextVar("is_nested", default=False)
_USUAL_NAMES = {"x": position[0], "y": position[1], "z": position[2], "t": time, "time": time}


def _varies(symbol: Access, along: Expr) -> bool:
    if along == time:
        return symbol.quantity.kind == "field" or symbol.quantity.source is not None
    return symbol.quantity.kind != "coordinate" and position.index(along) in varies_along(symbol)


def _refuse_fields(expression: Any, variables: tuple[Any, ...], what: str, cure: str) -> None:
    parts = expression if isinstance(expression, sympy.MatrixBase | sympy.NDimArray) else [expression]
    nodes = {node for part in parts if isinstance(part, sympy.Basic) for node in walk(part)}
    for variable in sympy.flatten(variables):
        is_undeclared = type(variable) is sympy.Symbol and variable not in nodes
        along = _USUAL_NAMES.get(variable.name) if is_undeclared else variable
        if along in _USUAL_NAMES.values():
            for name in sorted(
                node.quantity.name for node in nodes if isinstance(node, Access) and _varies(node, along)
            ):
                raise SpecError(f"SymPy's {what} would take {name} for a constant in {variable}. {cure}")


def _guard(kind: type, what: str, cure: str) -> None:
    plain: Callable[..., Any] = kind.__new__

    def checked(cls: type, expression: Any, *variables: Any, **options: Any) -> Any:
        if not _IS_NESTED.get():
            _refuse_fields(expression, variables, what, cure)
        token = _IS_NESTED.set(True)
        try:
            return plain(cls, expression, *variables, **options)
        finally:
            _IS_NESTED.reset(token)

    kind.__new__ = staticmethod(checked)  # type: ignore[assignment, method-assign]


def guard_calculus() -> None:
    """Expressions that hold no field are treated as before."""
    cure = "Use sg.derivative(value, axis) in a term, and sg.partial(value, axis) in its continuous form"
    _guard(sympy.Derivative, "diff", cure)
    _guard(sympy.Integral, "integrate", "Use sg.column_sum, a sweep or a Total, or evolve a field for a sum in time")

"""Third-order Runge–Kutta in the form of Wicker and Skamarock (2002), for any model.

Each stage goes from the start of the step over a third, a half and the whole of it, with the rates that the
stage before left.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import sympy

from stencilgen.errors import SpecError
from stencilgen.language import CENTRE, Expr, Field, Model, larger, merged, named
from stencilgen.language.model import Equation
from stencilgen.language.program import Kernel, Program, Stage, State
from stencilgen.language.symbols import Access, stage_step
from stencilgen.specs.flux_matching import with_stored_flows

FRACTIONS = (1 / 3, 1 / 2, 1.0)
#: See docs/method.md, "Merged cells".
MERGE_STIFFNESS = 0.5


def _companion(field: Access, suffix: str, units: str) -> Access:
    assert field.quantity.place is not None
    return Field(f"{field}_{suffix}", field.quantity.place, units)


@cache
def start_of(field: Access) -> Access:
    return _companion(field, "start", field.quantity.units)


@cache
def rate_of(field: Access) -> Access:
    return _companion(field, "rate", f"{field.quantity.units} s-1")


def rate_kernels(name: str, equations: Iterable[Equation], when: Access | None = None) -> list[Kernel]:
    """One kernel for the slow terms that are always there, and one that adds those of each switch."""
    by_switch: dict[Access | None, dict[Access, Expr]] = {None: {}}
    for equation in equations:
        rate = rate_of(equation.field)
        by_switch[None][rate] = sympy.S.Zero
        for term in equation.terms.values():
            if not term.fast:
                sums = by_switch.setdefault(term.when, {})
                sums[rate] = sums.get(rate, rate) + named(term.name, term.value)
    return [
        Kernel(f"{name}_rate" if switch is None else f"{name}_rate_if_{switch}", sums, when=switch or when)
        for switch, sums in by_switch.items()
    ]


@dataclass
class SlowField:
    """The kernels that step one field which has no fast terms."""

    state: State
    initial: list[Kernel]
    save: Kernel
    rates: list[Kernel]
    advance: Kernel


def slow_field(equation: Equation) -> SlowField:
    field, when = equation.field, equation.when
    for term in equation.terms.values():
        if term.fast:
            raise SpecError(f"{field} takes no substeps, so its term '{term.name}' cannot be fast", term.origin)
    flows, equation = with_stored_flows(equation)
    rate = merged(rate_of(field)) if field.quantity.place == CENTRE else rate_of(field)
    advanced = start_of(field) + stage_step * rate
    if equation.floor is not None:
        advanced = larger(advanced, equation.floor)
    return SlowField(
        State(field, start_of(field), equation.bound),
        [Kernel(f"initial_{field}", {field: equation.initial}, when)] if equation.initial != 0 else [],
        Kernel(f"save_{field}", {start_of(field): field}, when),
        [*flows, *rate_kernels(str(field), [equation], when)],
        Kernel(f"advance_{field}", {field: advanced}, when),
    )


def runge_kutta(model: Model) -> Program:
    fields = [slow_field(equation) for equation in model.equations.values()]
    rates = [kernel for field in fields for kernel in field.rates]
    stages = [Stage(fraction, before=rates, after=[field.advance for field in fields]) for fraction in FRACTIONS]
    stages[0].before = [*(field.save for field in fields), *rates]
    return Program(
        model.name,
        state=[field.state for field in fields],
        stages=stages,
        limits=model.limits,
        outputs=model.outputs,
        totals=model.totals,
        initial=[kernel for field in fields for kernel in field.initial],
        merge_stiffness=MERGE_STIFFNESS,
    )

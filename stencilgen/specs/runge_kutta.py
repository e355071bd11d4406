"""Runge–Kutta in three stages, each of which goes from the start of the step with the rates that the last one left.

The atmosphere's stages go over a third, a half and the whole of the step, as in Wicker and Skamarock (2002).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import sympy

from stencilgen.errors import SpecError, is_built_in
from stencilgen.language import CENTRE, Expr, Field, Model, larger, merged, named
from stencilgen.language.model import Equation
from stencilgen.language.nan import at_least, keeping_nan
from stencilgen.language.program import Kernel, Program, Stage, State
from stencilgen.language.symbols import Access, GroundField, stage_step
from stencilgen.specs.flux_matching import with_stored_flows
from stencilgen.specs.own_fields import in_air, initial_value, shared_rate, split_by_geometry

FRACTIONS = (1 / 3, 1 / 2, 1.0)
#: See docs/method.md, "Merged cells".
MERGE_STIFFNESS = 0.5


def _companion(field: Access, suffix: str, units: str) -> Access:
    assert field.quantity.place is not None
    if field.quantity.source == "ground":
        return GroundField(f"{field}_{suffix}", units)
    return Field(f"{field}_{suffix}", field.quantity.place, units)


@cache
def start_of(field: Access) -> Access:
    return _companion(field, "start", field.quantity.units)


@cache
def rate_of(field: Access) -> Access:
    return _companion(field, "rate", f"{field.quantity.units} s-1")


def _summing(name: str, equations: Iterable[Equation], when: Access | None, anew: bool = True) -> list[Kernel]:
    by_switch: dict[Access | None, dict[Access, Expr]] = {None: {}} if anew else {}
    faults: dict[Access | None, str] = {}
    for equation in equations:
        rate = rate_of(equation.field)
        if anew:
            by_switch[None][rate] = sympy.S.Zero
        for term in equation.terms.values():
            if not term.fast:
                sums, value = by_switch.setdefault(term.when, {}), named(term.name, term.checked)
                sums[rate] = sums.get(rate, rate) + (value if is_built_in(term.origin) else in_air(rate, value))
                faults |= {term.when: term.one_level_only} if term.one_level_only else {}
    return [
        Kernel(
            name if switch is None else f"{name}_if_{switch}",
            sums,
            switch or when,
            one_level_only=faults.get(switch),
            is_hot=switch is None,
        )
        for switch, sums in by_switch.items()
    ]


def rate_kernels(
    name: str, equations: Iterable[Equation], when: Access | None = None, match_built_in: bool = False
) -> list[Kernel]:
    """One kernel for the slow terms that are always there, and one that adds those of each switch.

    Before them come those that store flows: of the user's terms, and with `match_built_in` of all that claim to.
    """
    matched = [with_stored_flows(equation, match_built_in) for equation in equations]
    flows = [kernel for kernels, _ in matched for kernel in kernels]
    return [*flows, *_summing(f"{name}_rate", [equation for _, equation in matched], when)]


def _own_rate_kernels(equation: Equation) -> list[Kernel]:
    """For a user's field on centres. Its small cells are merged here, and not when it advances."""
    field, when = equation.field, equation.when
    shared, own = split_by_geometry(equation)
    if not shared.terms:
        return rate_kernels(str(field), [equation], when)
    flows, own = with_stored_flows(own, False, f"{field}_own_flow")
    return [
        *rate_kernels(str(field), [shared], when),
        Kernel(f"merge_{field}", {rate_of(field): shared_rate(rate_of(field))}, when),
        *flows,
        *_summing(f"{field}_local_rate", [own], when, anew=False),
    ]


@dataclass
class SlowField:
    """The kernels that step one field which has no fast terms."""

    state: State
    initial: list[Kernel]
    save: Kernel
    rates: list[Kernel]
    advance: Kernel
    #: As it is after small cells have been merged.
    rate: Expr


def _advanced(equation: Equation, rate: Expr) -> Expr:
    field, value = equation.field, start_of(equation.field) + stage_step * rate
    if equation.floor is None:
        return value
    if is_built_in(equation.origin) and all(is_built_in(term.origin) for term in equation.terms.values()):
        return larger(value, equation.floor)
    return in_air(field, at_least(named("advanced", value), keeping_nan(equation.floor)), start_of(field))


def slow_field(equation: Equation, merges: bool = True) -> SlowField:
    """Without `merges`, small cells are left to the caller."""
    field, when, is_own = equation.field, equation.when, not is_built_in(equation.origin)
    for term in equation.terms.values():
        if term.fast:
            raise SpecError(f"{field} takes no substeps, so its term '{term.name}' cannot be fast", term.origin)
    merges &= field.quantity.place == CENTRE and field.quantity.kind == "field"
    rates = _own_rate_kernels(equation) if merges and is_own else rate_kernels(str(field), [equation], when, True)
    rate = merged(rate_of(field)) if merges and not is_own else rate_of(field)
    initial = initial_value(field, equation.initial) if is_own else equation.initial
    return SlowField(
        State(field, start_of(field), equation.bound),
        [Kernel(f"initial_{field}", {field: initial}, when, origin=equation.origin)] if equation.initial != 0 else [],
        Kernel(f"save_{field}", {start_of(field): field}, when),
        rates,
        Kernel(f"advance_{field}", {field: _advanced(equation, rate)}, when),
        rate,
    )


def runge_kutta(model: Model) -> Program:
    """Heun's method. It is stable where the other is, and stays of third order for terms that are not linear."""
    fields = [slow_field(equation) for equation in model.equations.values()]
    rates, first, last = [kernel for field in fields for kernel in field.rates], [], []
    for equation, field in zip(model.equations.values(), fields, strict=True):
        name, kept = equation.field, _companion(equation.field, "first_rate", rate_of(equation.field).quantity.units)
        first.append(Kernel(f"begin_{name}", {**field.advance.assignments, kept: field.rate}, equation.when))
        last.append(Kernel(f"finish_{name}", {name: _advanced(equation, (kept + 3 * field.rate) / 4)}, equation.when))
    stages = [
        Stage(1 / 3, before=[*(field.save for field in fields), *rates], after=first),
        Stage(2 / 3, before=rates, after=[field.advance for field in fields]),
        Stage(1.0, before=rates, after=last),
    ]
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

"""Find the mistakes in a user's part of a model before a scheme mixes it with the rest, so that the line is theirs."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from stencilgen.errors import SpecError, is_built_in
from stencilgen.language import symbols
from stencilgen.language.grid import CENTRE, CORNER
from stencilgen.language.model import Model
from stencilgen.language.nodes import Merged, accesses, rewrite
from stencilgen.language.operators import lies_on_ground
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, Expr, Quantity
from stencilgen.lowering.check import check_assignment, check_kernels
from stencilgen.lowering.collect import GROUND_PROBE, PROBE, all_kernels, place_of
from stencilgen.lowering.print_body import print_body
from stencilgen.lowering.separate_names import separate_names


def _values(model: Model) -> Iterator[tuple[Access, Expr, str, str]]:
    """Each value that the user gave a field: the field, the value, what it is, and its origin."""
    for field, equation in model.equations.items():
        if not is_built_in(equation.origin):
            yield field, equation.initial, f"the initial value of {field}", equation.origin
            if equation.floor is not None:
                yield field, sympy.sympify(equation.floor), f"the floor of {field}", equation.origin
        for term in equation.terms.values():
            if not is_built_in(term.origin):
                yield field, term.value, f"term '{term.name}' of {field}", term.origin


def _results(model: Model) -> Iterator[tuple[Access, Expr, str, str]]:
    """The same for the user's limits, outputs, totals, adjustments and stored results."""
    values = [
        *((limit.rate, f"the limit '{limit.name}'", limit.origin) for limit in model.limits),
        *((output.value, f"the output '{output.name}'", output.origin) for output in model.outputs),
        *((part, f"the total '{total.name}'", total.origin) for total in model.totals for part in total.parts),
    ]
    for value, what, origin in (entry for entry in values if not is_built_in(entry[2])):
        place, places = place_of(value), [CENTRE] if "total" in what.split("'")[0] else [CENTRE, CORNER]
        if place not in places:
            wanted = " or ".join(f"{place}s" for place in places)
            raise SpecError(f"{what} is on each {place}; bring it to {wanted} with mean", origin)
        yield GROUND_PROBE if lies_on_ground(value) else PROBE[place], value, what, origin
        if symbols.step in accesses(value):
            raise SpecError(f"{what} reads the length of the step, which only terms and adjustments have", origin)
    for what, kernels in (("adjustment", model.adjustments), ("value", model.diagnostics), ("start", model.starts)):
        for kernel in (kernel for kernel in kernels if not is_built_in(kernel.origin)):
            for field, value in kernel.assignments.items():
                yield field, value, f"the {what} of {field}", kernel.origin


def _check_switches(model: Model) -> None:
    terms = [term for equation in model.equations.values() for term in equation.terms.values()]
    for owner in (*model.equations.values(), *terms, *model.limits, *model.adjustments, *model.diagnostics):
        when = getattr(owner, "when", None)
        if when is not None and not (
            isinstance(when, Access) and when.quantity.kind == "parameter" and not when.quantity.source
        ):
            raise SpecError(f"when must be a Parameter, not {when}; for a condition use where", vars(owner)["origin"])
    for term in terms:
        if term.fast and term.when is not None:
            raise SpecError(f"the fast term '{term.name}' cannot have a when; multiply it by that instead", term.origin)


def _without_value(quantity: Quantity, written: set[Quantity]) -> str:
    name, cure = quantity.name, "is model.evolve or model.diagnose missing?"
    if is_built_in(quantity.origin):
        cure = "read theta in its place" if name == "heat" else "it belongs to the atmosphere, which extend(model) has"
    elif any(other.name == name for other in written):
        cure = f"it is a second Field of that name, from {quantity.origin}. Use the first; sg has the built-in ones"
    return f"{name} is read here, but nothing gives it a value; {cure}"


def _check_sources(model: Model, kernels: list[Kernel]) -> None:
    written = {quantity for kernel in kernels for quantity in kernel.results}
    own = [(k.origin, value) for k in kernels if not is_built_in(k.origin) for value in k.assignments.values()]
    for origin, value in [*((origin, value) for _, value, _, origin in _values(model)), *own]:
        for symbol in sorted(accesses(value), key=str):
            is_stored = (symbol.quantity.kind, symbol.quantity.source) in (("field", None), ("map", "ground"))
            if is_stored and symbol.quantity not in written:
                raise SpecError(_without_value(symbol.quantity, written), origin)


def _blame(model: Model, error: SpecError) -> SpecError:
    """Put back the user's terms one by one, until the scheme's kernels are refused."""
    equations = {field: replace(equation, terms=dict(equation.terms)) for field, equation in model.equations.items()}
    own = [(f, term) for f, e in equations.items() for term in e.terms.values() if not is_built_in(term.origin)]
    for field, term in own:
        del equations[field].terms[term.name]

    def refusal() -> SpecError | None:
        try:
            check_kernels(all_kernels(separate_names(replace(model, equations=equations).program())))
        except SpecError as caused:
            return caused
        return None

    for field, term in own if refusal() is None else []:
        equations[field].terms[term.name] = term
        if caused := refusal():
            return SpecError(f"with term '{term.name}' of {field}, {caused.message}", term.origin)
    return error


def check_model(model: Model) -> None:
    _check_switches(model)
    for field, value, what, origin in (*_values(model), *_results(model)):
        check_assignment(field, value, what, origin)
        unmerged = rewrite(value, lambda node: node.args[0] if isinstance(node, Merged) else None)
        print_body({field: unmerged}, {symbol.quantity: 0 for symbol in accesses(value)}, origin)
    program = model.program()
    # Before the names: a field that is declared twice and evolved once is better described here.
    _check_sources(model, all_kernels(program))
    separated = separate_names(program)
    try:
        check_kernels(all_kernels(separated))
    except SpecError as error:
        raise (_blame(model, error) if is_built_in(error.origin) else error) from None

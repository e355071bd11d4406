"""Put the kernels that store intermediate results into a program, each just before its result is needed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from stencilgen.errors import SpecError
from stencilgen.language import symbols
from stencilgen.language.grid import CENTRE
from stencilgen.language.nodes import accesses, substituted
from stencilgen.language.program import Kernel, Program, Stage
from stencilgen.language.symbols import Access, Expr, Field, Quantity, access

#: What a sum adds up. It is zero in solid cells, so nothing else may borrow its array.
summand = Field("summand", CENTRE, "1")
_CLOCK = {s.quantity for s in (symbols.time, symbols.step, symbols.stage_step, symbols.substep, symbols.substep_share)}


def read_by(values: Iterable[Expr]) -> list[Quantity]:
    found = {symbol.quantity for value in values for symbol in accesses(value)}
    return sorted(found, key=lambda quantity: (quantity.name, quantity.origin))


class Diagnostics:
    """The given kernels, and those of the sums and means that are met on the way."""

    def __init__(self, kernels: Iterable[Kernel]) -> None:
        self._sources = {quantity: kernel for kernel in kernels for quantity in kernel.results}

    def _source(self, quantity: Quantity) -> Kernel | None:
        if quantity.reduction and quantity not in self._sources:
            values, name = {summand: quantity.reduction.summand}, f"find_{quantity.name}"
            self._sources[quantity] = Kernel(name, values, origin=quantity.origin, reduces_to=access(quantity))
        return self._sources.get(quantity)

    def needed_by(self, values: Iterable[Expr]) -> list[Kernel]:
        """Each after those that it needs."""
        ordered: dict[Kernel, None] = {}

        def visit(quantities: Iterable[Quantity], waiting: tuple[Kernel, ...]) -> None:
            for quantity in quantities:
                if (kernel := self._source(quantity)) and kernel in waiting:
                    cure = "For a value from the step before, evolve a field and adjust it"
                    raise SpecError(f"{quantity.name} is computed from itself. {cure}", kernel.origin)
                if kernel and kernel not in ordered:
                    visit(_inputs(kernel), (*waiting, kernel))
                    ordered[kernel] = None

        visit(read_by(values), ())
        return list(ordered)

    def inputs(self, values: Iterable[Expr]) -> set[Quantity]:
        """All that the values depend on, through however many stored results."""
        values = list(values)
        return {*read_by(values), *(quantity for kernel in self.needed_by(values) for quantity in _inputs(kernel))}

    def before_each(self, kernels: Iterable[Kernel], fresh: set[Kernel]) -> list[Kernel]:
        """`fresh` holds the kernels whose results are up to date, and is kept so."""
        ordered = []
        for kernel in kernels:
            missing = [each for each in self.needed_by(kernel.assignments.values()) if each not in fresh]
            ordered += [*missing, kernel]
            fresh.update(missing)
            self.outdate(fresh, set(kernel.results))
        return ordered

    def outdate(self, fresh: set[Kernel], changed: set[Quantity] | None = None) -> None:
        """After a change of these fields, or else of the time."""

        def is_stale(kernel: Kernel) -> bool:
            inputs = self.inputs(symbol for symbol in map(access, _inputs(kernel)))
            if changed is None:
                return any(q in _CLOCK or (q.kind == "parameter" and q.source == "data") for q in inputs)
            return not changed.isdisjoint(inputs)

        fresh -= {kernel for kernel in fresh if is_stale(kernel)}

    def in_stages(self, stages: Sequence[Stage], fresh: set[Kernel]) -> Iterator[Stage]:
        for stage in stages:
            self.outdate(fresh)
            before = self.before_each(stage.before, fresh)
            for kernel in (*stage.meeting, *stage.opening, *stage.closing):
                for source in self.needed_by(kernel.assignments.values())[-1:]:
                    message = "a fast term cannot read a stored field, a sum or a mean; leave fast=True out"
                    raise SpecError(message, source.origin)
                self.outdate(fresh, set(kernel.results))
            self.outdate(fresh)
            yield replace(stage, before=before, after=self.before_each(stage.after, fresh))

    def switch_with(self, readers: Iterable[tuple[Sequence[Expr], Access | None]]) -> list[Kernel]:
        """Give each kernel the switch that all its readers share, if it has none. Returns those that are read."""
        switches: dict[Kernel, set[Access | None]] = {}
        for values, when in readers:
            for kernel in self.needed_by(values):
                switches.setdefault(kernel, set()).add(when)
        for kernel, whens in switches.items():
            kernel.when = kernel.when or (next(iter(whens)) if len(whens) == 1 else None)
        return list(switches)


def _inputs(kernel: Kernel) -> list[Quantity]:
    """What a sweep carries from cell to cell is no input."""
    return [q for q in read_by(kernel.assignments.values()) if not (kernel.sweeps and q in kernel.results)]


def take_over(program: Program, own: Sequence[Kernel]) -> tuple[Program, list[Kernel]]:
    """Let `own` compute what the scheme's diagnosing kernels did. If one reads the field, it reads their value."""
    state, replacements = {entry.field for entry in program.state}, dict[Access, Access | None]()
    stepped = {
        target for kernel in program.kernels() if kernel not in program.diagnose for target in kernel.assignments
    }
    diagnosed, kernels = {target for kernel in program.diagnose for target in kernel.assignments}, []
    for kernel in own:
        for target in kernel.assignments:
            if target in state or target in stepped:
                raise SpecError(f"{target} is stepped in time, so it cannot be diagnosed; use adjust", kernel.origin)
            if target in diagnosed:
                is_read = target.quantity in read_by(kernel.assignments.values())
                replacements[target] = access(replace(target.quantity, name=f"{target}_before")) if is_read else None
        earlier = {old.quantity: new.quantity for old, new in replacements.items() if new and old in kernel.assignments}
        kernels.append(replace(kernel, assignments={t: substituted(v, earlier) for t, v in kernel.assignments.items()}))
    if not replacements:
        return program, kernels

    changed = {}
    for kernel in program.diagnose:
        values = {new: value for old, value in kernel.assignments.items() if (new := replacements.get(old, old))}
        changed[kernel] = kernel if values == kernel.assignments else replace(kernel, assignments=values)

    def kept(listed: Sequence[Kernel]) -> list[Kernel]:
        return [new for kernel in listed if (new := changed.get(kernel, kernel)).assignments]

    stages = [replace(stage, before=kept(stage.before)) for stage in program.stages]
    return replace(program, diagnose=kept(program.diagnose), stages=stages, replaced=list(replacements)), kernels

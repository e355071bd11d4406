"""A model as `verify` and `show` see it: its terms, its kernels, and the fields that are computed from others."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from stencilgen.language.grid import CENTRE, Place
from stencilgen.language.model import Equation, Model, Term
from stencilgen.language.nodes import accesses
from stencilgen.language.program import Kernel, Program
from stencilgen.language.symbols import Access, Expr, Quantity
from stencilgen.lowering.collect import all_kernels
from stencilgen.lowering.separate_names import separate_names
from stencilgen.specs.claims import state_claims


@dataclass
class Entry:
    """A term, with the equation that it belongs to."""

    equation: Equation
    term: Term

    @property
    def field(self) -> Access:
        return self.equation.field

    @property
    def place(self) -> Place:
        return self.field.quantity.place or CENTRE

    @property
    def name(self) -> str:
        return f"{self.field}.{self.term.name}"


@dataclass
class Subject:
    model: Model

    def __post_init__(self) -> None:
        state_claims(self.model)

    @cached_property
    def program(self) -> Program:
        return self.model.program()

    @cached_property
    def kernels(self) -> list[Kernel]:
        """With the names that the generated code has."""
        return all_kernels(separate_names(self.program))

    def entries(self) -> Iterator[Entry]:
        for equation in self.model.equations.values():
            yield from (Entry(equation, term) for term in equation.terms.values())

    @cached_property
    def definitions(self) -> dict[Quantity, Expr]:
        """The fields that one kernel computes afresh from others before they are read."""
        program = self.program
        writers = Counter(target for kernel in set(program.kernels()) for target in kernel.assignments)
        state = {state.field for state in program.state}
        early = [*program.diagnose, *program.diagnostics, *(k for stage in program.stages for k in stage.before)]
        early = [kernel for kernel in early if kernel.region == "air" and not kernel.reduces_to]
        return {
            target.quantity: value
            for kernel in early
            for target, value in kernel.assignments.items()
            if (writers[target] == 1 or kernel in program.diagnose) and target not in state
            if all(symbol.quantity is not target.quantity for symbol in accesses(value))
        }

    @cached_property
    def switches(self) -> set[Quantity]:
        """The parameters that turn physics on and off, and are either 0 or 1."""
        conditions = [*(kernel.when for kernel in all_kernels(self.program)), *(e.term.when for e in self.entries())]
        return {when.quantity for when in conditions if when is not None and when.quantity.units == "1"}

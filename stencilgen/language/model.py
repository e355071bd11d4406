"""A system of equations as named terms, before any time scheme has seen it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import sympy

from stencilgen.errors import SpecError, called_by_built_in, caller
from stencilgen.language.names import FIXED_TERMS, given_way
from stencilgen.language.nodes import Named, accesses
from stencilgen.language.operators import check_place
from stencilgen.language.program import Kernel, Limit, Output, Program, Total
from stencilgen.language.symbols import Access, Expr


@dataclass
class Constant:
    """The claim that a term equals `rate` when each of `uniform` is the same everywhere."""

    uniform: tuple[Access, ...]
    rate: Expr = sympy.S.Zero


@dataclass
class Term:
    """One signed contribution to a rate of change, and what `verify` is to prove of it."""

    name: str
    value: Expr
    #: A parameter; the term is left out of a run in which it is zero.
    when: Access | None = None
    #: Stepped with the sound waves, in every substep.
    fast: bool = False
    #: Claims that the term only moves its quantity about. Unset, it is claimed if it holds on the uncut mesh.
    conservative: bool | Literal["on whole cells"] | None = None
    #: What the term approximates, written with `partial` and without regard to places.
    continuous: Any = None
    #: The least order of accuracy on the uncut mesh.
    order: int | None = None
    #: Claims that the term vanishes when its own field is the same everywhere.
    keeps_constant: bool | Constant = False
    #: Claims that this gradient is minus the transpose of a divergence: a field, and the name of its term.
    transpose_of: tuple[Access, str] | None = None
    origin: str = field(default_factory=caller)
    built_in: bool = field(default_factory=called_by_built_in)


@dataclass
class Equation:
    """∂field/∂t = the sum of the terms."""

    field: Access
    terms: dict[str, Term]
    initial: Expr = sympy.S.Zero
    #: The least value that the field may take after a stage.
    floor: Expr | None = None
    bound: float = 1e30
    when: Access | None = None
    origin: str = field(default_factory=caller)

    def total(self, fast: bool) -> Expr:
        return sympy.Add(*(term.value for term in self.terms.values() if term.fast == fast))


@dataclass
class Model:
    name: str
    scheme: Callable[["Model"], Program]
    equations: dict[Access, Equation] = field(default_factory=dict)
    limits: list[Limit] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    totals: list[Total] = field(default_factory=list)
    adjustments: list[Kernel] = field(default_factory=list)

    def evolve(self, target: Access, initial: Any = 0, **options: Any) -> None:
        """Make a field prognostic. `options` are `floor`, `bound` and `when` of `Equation`."""
        if not isinstance(target, Access) or target.quantity.kind != "field" or any(target.offset):
            raise SpecError(f"only an unshifted Field can be evolved, not {target}")
        if target in self.equations:
            raise SpecError(f"{target} already has an equation; add terms to it with add_term")
        assert target.quantity.place is not None
        check_place(sympy.sympify(initial), target.quantity.place, f"the initial value of {target}")
        self.equations[target] = Equation(target, {}, sympy.sympify(initial), **options)

    def add_term(self, target: Access, name: str, value: Any, **options: Any) -> None:
        """Add to the rate of change of `target`. `options` are those of `Term`."""
        terms = self._equation(target).terms
        if name in terms and terms[name].built_in and name not in FIXED_TERMS.get(str(target), ()):
            terms[given_way(name)] = replace(terms.pop(name), name=given_way(name))
        if name in terms:
            raise SpecError(f"the equation of {target} already has a term '{name}'; remove_term it first")
        term = Term(name, sympy.sympify(value), **options)
        assert target.quantity.place is not None
        check_place(term.value, target.quantity.place, f"term '{name}' of {target}")
        terms[name] = term

    def remove_term(self, target: Access, name: str) -> None:
        terms = self._equation(target).terms
        if terms.pop(name, None) is None:
            raise SpecError(f"the equation of {target} has no term '{name}', only {', '.join(terms)}")

    def adjust(self, name: str, values: Mapping[Access, Any], when: Access | None = None) -> None:
        """After every step, give prognostic fields new values, all at once."""
        if not (name.isascii() and name.isidentifier()):
            raise SpecError(f"the adjustment '{name}' needs a name of letters, digits and _")
        self.adjustments.append(Kernel(f"adjust_{name}", values, when))

    def program(self) -> Program:
        program = self.scheme(self)
        state = [entry.field for entry in program.state]
        for kernel in self.adjustments:
            for target in (target for target in kernel.assignments if target not in state):
                known = ", ".join(map(str, state))
                raise SpecError(f"{_label(target)} cannot be adjusted; only {known} can", kernel.origin)
        *stages, last = program.stages
        after = [*last.after, *_diagnosed_first(self.adjustments, program.diagnose)]
        initial = _diagnosed_first(program.initial, program.diagnose)
        return replace(program, initial=initial, stages=[*stages, replace(last, after=after)])

    def _equation(self, target: Access) -> Equation:
        if target not in self.equations:
            known = ", ".join(map(str, self.equations))
            raise SpecError(f"{_label(target)} has no equation; call evolve on it first, or choose one of {known}")
        return self.equations[target]


def _label(value: Any) -> str:
    return value.label if isinstance(value, Named) else str(value)


def _diagnosed_first(kernels: Sequence[Kernel], diagnose: Sequence[Kernel]) -> list[Kernel]:
    """Put before each kernel those that derive from the state what it reads."""
    ordered: list[Kernel] = []
    for kernel in kernels:
        needed = [kernel]
        for source in reversed(diagnose):
            read = {s.quantity for k in needed for value in k.assignments.values() for s in accesses(value)}
            if source is not kernel and any(target.quantity in read for target in source.assignments):
                needed.insert(0, source)
        ordered += needed
    return ordered

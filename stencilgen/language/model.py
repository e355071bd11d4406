"""A system of equations as named terms, before any time scheme has seen it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import sympy

from stencilgen.errors import SpecError, called_by_built_in, caller, is_built_in, short_origin
from stencilgen.language.assembly import assemble
from stencilgen.language.diagnostics import Diagnostics
from stencilgen.language.grid import CENTRE, Place
from stencilgen.language.names import EVOLVED_AS, FIXED_TERMS, given_way
from stencilgen.language.nan import keeping_nan
from stencilgen.language.nodes import Named, substituted
from stencilgen.language.operators import check_place, grows_in_small_cells
from stencilgen.language.program import Kernel, Limit, Output, Program, Total, as_expression
from stencilgen.language.symbols import Access, Expr
from stencilgen.manifest import Region

_WRITABLE = (("field", None), ("map", "ground"))
_TERM_OPTIONS = ("when", "fast", "conservative", "continuous", "order", "keeps_constant", "transpose_of")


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
    #: Why it would be wrong on a refined mesh, if it would.
    one_level_only: str | None = None
    #: It reads a stored field that may grow as a cell shrinks.
    stored_part_grows: bool = False

    @property
    def checked(self) -> Expr:
        """The value as it is computed: in a user's term no comparison hides a NaN."""
        return self.value if is_built_in(self.origin) else keeping_nan(self.value)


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
        return sympy.Add(*(term.checked for term in self.terms.values() if term.fast == fast))


@dataclass
class Model:
    name: str
    scheme: Callable[["Model"], Program]
    equations: dict[Access, Equation] = field(default_factory=dict)
    limits: list[Limit] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    totals: list[Total] = field(default_factory=list)
    adjustments: list[Kernel] = field(default_factory=list)
    #: Kernels that store intermediate results, and that give the scheme's own fields their starting values.
    diagnostics: list[Kernel] = field(default_factory=list)
    starts: list[Kernel] = field(default_factory=list)

    def evolve(self, target: Access, initial: Any = 0, **options: Any) -> None:
        """Make a field prognostic. `options` are `floor`, `bound` and `when` of `Equation`."""
        _require_field(target, "evolved")
        if target in self.equations:
            raise SpecError(f"{target} already has an equation; add terms to it with add_term")
        _require_known(options, "evolve", ("floor", "bound", "when"))
        assert target.quantity.place is not None
        initial = as_expression(initial, f"the initial value of {target}")
        check_place(initial, target.quantity.place, f"the initial value of {target}")
        self.equations[target] = Equation(target, {}, initial, **options)

    def add_term(self, target: Access, name: str, value: Any, **options: Any) -> None:
        """Add to the rate of change of `target`. `options` are those of `Term`."""
        _require_known(options, "add_term", _TERM_OPTIONS)
        value, equation = as_expression(value, f"term '{name}'"), self._equation(target)
        value = substituted(value, {target.quantity: equation.field.quantity})
        target, terms = equation.field, equation.terms
        if name in terms and terms[name].built_in and name not in FIXED_TERMS.get(str(target), ()):
            terms[given_way(name)] = replace(terms.pop(name), name=given_way(name))
        if name in terms:
            raise SpecError(f"the equation of {target} already has a term '{name}'; remove_term it first")
        assert target.quantity.place is not None
        check_place(value, target.quantity.place, f"term '{name}' of {target}")
        terms[name] = Term(name, value, **options)

    def remove_term(self, target: Access, name: str | None = None) -> None:
        """Without a name, all the field's terms."""
        terms = self._equation(target).terms
        if name is None:
            terms.clear()
        elif terms.pop(name, None) is None:
            raise SpecError(f"the equation of {target} has no term '{name}', only {', '.join(terms) or 'none'}")

    def initialise(self, target: Access, value: Any) -> None:
        """Give a field that is already evolved another starting value."""
        value, equation = as_expression(value, f"the initial value of {_label(target)}"), self._equation(target)
        check_place(value, _place(equation.field) or CENTRE, f"the initial value of {target}")
        if is_built_in(equation.origin):
            self.starts = [kernel for kernel in self.starts if equation.field not in kernel.assignments]
            self.starts.append(Kernel(f"start_{target}", {equation.field: value}, equation.when))
        else:
            equation.initial = value

    def diagnose(self, target: Access, value: Any, when: Access | None = None) -> None:
        """Keep `value` in a field, which is brought up to date before it is read. It may be a built-in one."""
        self.store({target: value}, when)

    def store(self, values: Mapping[Access, Any], when: Access | None = None, region: Region = "air") -> None:
        """As `diagnose`, for fields that one kernel computes."""
        for target, value in values.items():
            _require_field(target, "diagnosed")
            check_place(
                as_expression(value, f"the value of {target}"), _place(target) or CENTRE, f"the value of {target}"
            )
            for earlier in (kernel for kernel in self.diagnostics if target in kernel.assignments):
                raise SpecError(f"{target} is already diagnosed, at {earlier.origin}")
        if not values:
            raise SpecError("a sweep needs its fields, as {field: value}")
        self.diagnostics.append(Kernel(f"store_{next(iter(values))}", values, when, region))

    def adjust(self, name: str, values: Mapping[Access, Any], when: Access | None = None) -> None:
        """After every step, give prognostic fields new values, all at once."""
        if not (name.isascii() and name.isidentifier()):
            raise SpecError(f"the adjustment '{name}' needs a name of letters, digits and _")
        if not isinstance(values, Mapping):
            raise SpecError(f"the adjustment '{name}' needs its values as {{field: value}}")
        for target, value in values.items():
            _require_field(target, "adjusted")
            as_expression(value, f"the new value of {target}")
        self.adjustments.append(Kernel(f"adjust_{name}", values, when))

    def program(self) -> Program:
        program = self.scheme(replace(self, equations=self._marked_equations()))
        state = [entry.field for entry in program.state]
        for kernel in (*self.adjustments, *self.starts):
            for target in (target for target in kernel.assignments if target not in state):
                raise SpecError(
                    f"{target} cannot be adjusted or initialised; only {', '.join(map(str, state))} can. To store an "
                    "intermediate result use model.diagnose; to keep a field from step to step, evolve it",
                    kernel.origin,
                )
        program = replace(program, state=[replace(s, suspects=self._suspects(s.field, state)) for s in program.state])
        return assemble(program, self.starts, self.adjustments, self.diagnostics)

    def _marked_equations(self) -> dict[Access, Equation]:
        # What replaces a built-in field may read that field.
        diagnostics = Diagnostics(k for k in self.diagnostics if not is_built_in(k.results[0].origin))

        def marked(term: Term) -> Term:
            stored = (kernel for kernel in diagnostics.needed_by([term.value]) if not kernel.reduces_to)
            values = (value for kernel in stored for value in kernel.assignments.values())
            return replace(term, stored_part_grows=any(map(grows_in_small_cells, values)))

        return {
            target: replace(equation, terms={name: marked(term) for name, term in equation.terms.items()})
            for target, equation in self.equations.items()
        }

    def _suspects(self, target: Access, state: Sequence[Access]) -> list[str]:
        """The pressure has no equation of its own, and follows from those that have no array."""
        equations = [self.equations[target]] if target in self.equations else []
        equations = equations or [equation for field, equation in self.equations.items() if field not in state]
        terms = [term for equation in equations for term in equation.terms.values()]
        changes: list[Term | Kernel] = [
            *terms,
            *(kernel for kernel in self.adjustments if target in kernel.assignments),
        ]
        return [f"'{c.name}' ({short_origin(c.origin)})" for c in changes if not is_built_in(c.origin)]

    def _equation(self, target: Any) -> Equation:
        """A field that is declared anew, with the name and place of one that has an equation, stands for that."""
        if isinstance(target, Access) and not any(target.offset):
            alike = [known for known in self.equations if (known.name, _place(known)) == (target.name, _place(target))]
            if alike:
                return self.equations[target if target in alike else alike[-1]]
        name = _label(target)
        cure = EVOLVED_AS.get(name.partition("_")[0] if name.startswith("velocity") else name)
        if isinstance(target, tuple | list):
            cure = "Give each component in turn"
        elif cure is None or len({"heat", "rho_prime"} & set(map(str, self.equations))) < 2:
            known = ", ".join(
                f"{known} (on each {_place(known)})" if known.name == name else known.name for known in self.equations
            )
            cure = "Call evolve on its Field first" + f", or choose one of {known}" * bool(known)
        raise SpecError(f"{name} has no equation. {cure}")


def _place(symbol: Access) -> Place | None:
    return symbol.quantity.place


def _label(value: Any) -> str:
    return value.label if isinstance(value, Named) else repr(value) if isinstance(value, str) else str(value)


def _require_known(options: Iterable[str], method: str, known: Sequence[str]) -> None:
    for name in (name for name in options if name not in known):
        raise SpecError(f"{method} has no option '{name}', only {', '.join(known)}")


def _require_field(target: Any, what: str) -> None:
    is_field = isinstance(target, Access) and (target.quantity.kind, target.quantity.source) in _WRITABLE
    if not is_field or any(target.offset):
        cure = "; give each component in turn" * isinstance(target, tuple | list)
        raise SpecError(f"{_label(target)} cannot be {what}; only an unshifted Field or GroundField can{cure}")

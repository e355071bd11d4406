"""What a time scheme makes of a model: kernels, and the order in which the runtime launches them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import sympy
from sympy.logic.boolalg import Boolean

from stencilgen.errors import SpecError, caller
from stencilgen.language.nodes import accesses
from stencilgen.language.symbols import Access, Expr, Quantity
from stencilgen.manifest import Region


def as_expression(value: Any, what: str) -> Expr:
    """Text is refused, because SymPy would make undeclared symbols of the names in it."""
    if not isinstance(value, sympy.Expr | Real) or isinstance(value, bool):
        cure = "; give each component in turn" if isinstance(value, tuple | list) else ""
        cure = "; for a condition use where(condition, 1, 0)" if isinstance(value, bool | Boolean) else cure
        raise SpecError(f"{what} must be one expression or number, not a {type(value).__name__}{cure}")
    return sympy.sympify(value)


@dataclass(eq=False)
class Kernel:
    """Assignments that happen at once: every right-hand side sees the values from before the kernel."""

    name: str
    assignments: Mapping[Access, Any]
    #: A parameter; the kernel is left out of a run in which it is zero.
    when: Access | None = None
    region: Region = "air"
    #: In the region "surface": for each of the mesh's weighted sums, the fields that take it and of which field.
    samples: Mapping[str, Mapping[Access, Access]] = field(default_factory=dict)
    origin: str = field(default_factory=caller)
    #: Why it would be wrong on a refined mesh, if it would.
    one_level_only: str | None = None
    #: The sum or mean that is made of what it writes.
    reduces_to: Access | None = None
    #: A parameter; the kernel is left out of a run in which it is not zero.
    unless: Access | None = None
    #: It takes much of a run's time, and so repays compiling more versions.
    is_hot: bool = False

    def __post_init__(self) -> None:
        self.assignments = {target: sympy.sympify(value) for target, value in self.assignments.items()}
        if self.assignments and all(target.quantity.source == "ground" for target in self.assignments):
            self.region = "ground"

    @property
    def sweeps(self) -> bool:
        return self.region in ("upward", "downward")

    @property
    def results(self) -> list[Quantity]:
        return [target.quantity for target in ([self.reduces_to] if self.reduces_to else self.assignments)]


@dataclass
class ScalarForm:
    """Other kernels that give the same result as all of a stage's substeps. The runtime takes whichever is faster."""

    #: The stage's `opening` and `closing`.
    stands_for: Sequence[Kernel]
    #: Those of its `before` that `enter` makes needless.
    omits: Sequence[Kernel]
    enter: Sequence[Kernel]
    opening: Sequence[Kernel]
    closing: Sequence[Kernel]
    leave: Sequence[Kernel]
    #: Two fields that trade arrays after each substep. They must be equal before the first.
    swapped: Sequence[Access]

    @property
    def kernels(self) -> list[Kernel]:
        return [*self.enter, *self.opening, *self.closing, *self.leave]


@dataclass
class Stage:
    """One pass over a share of the step: `before`, then substeps, then `after`.

    A substep of a level runs `opening`, two substeps of the next finer level, and `closing`.
    """

    fraction: float
    before: Sequence[Kernel] = ()
    opening: Sequence[Kernel] = ()
    closing: Sequence[Kernel] = ()
    after: Sequence[Kernel] = ()
    #: Take one substep on every level, whatever the limit says; `substep_share` tells the kernels.
    single_substep: bool = False
    #: With an `overlap`, runs on a level before each pair of its substeps, when the coarser level is at its time.
    meeting: Sequence[Kernel] = ()
    #: The share of the longest substep that is stable if the stage takes one, two, and so on.
    few_substeps: Sequence[float] = ()
    scalar_form: ScalarForm | None = None
    #: A coarse level leaves this first stage out while its step is within these shares of the named limits, and
    #: within the least of them of any other.
    optional_below: Mapping[str, float] = field(default_factory=dict)
    #: The kernels that are left out where the step before has left a field at zero in all the air.
    dormant: Mapping[Access, Sequence[Kernel]] = field(default_factory=dict)

    def usable_scalar_form(self) -> ScalarForm | None:
        """None if a scheme has since changed the substeps, or reads after them a field whose array the form borrows."""
        form = self.scalar_form
        if form is None or list(form.stands_for) != [*self.meeting, *self.opening, *self.closing]:
            return None
        holds: dict[str, Quantity] = {t.quantity.array: t.quantity for k in form.kernels for t in k.assignments}
        for kernel in self.after:
            read = {symbol.quantity for value in kernel.assignments.values() for symbol in accesses(value)}
            if any(holds.get(quantity.array, quantity) is not quantity for quantity in read):
                return None
            for target in kernel.assignments:
                holds.pop(target.quantity.array, None)
        return form


@dataclass
class Limit:
    """A bound on the step, or on the substep: its length times `rate` stays under `courant` everywhere."""

    name: str
    rate: Expr
    courant: float
    #: The share of the bound that the runtime uses when it chooses the step.
    safety: float = 0.9
    bounds: Literal["step", "substep"] = "step"
    when: Access | None = None
    origin: str = field(default_factory=caller)
    unless: Access | None = None

    def __post_init__(self) -> None:
        self.rate = as_expression(self.rate, f"the rate of the limit '{self.name}'")
        for name in ("courant", "safety"):
            number = as_expression(getattr(self, name), name)
            if not (number.is_number and number.is_positive and number.is_finite):
                raise SpecError(f"{name} must be a positive number, not {number}; a Parameter belongs in the rate")
            setattr(self, name, getattr(self, name) if isinstance(getattr(self, name), int) else float(number))


@dataclass
class Output:
    """A variable of the output file, on centres or corners."""

    name: str
    value: Expr
    units: str
    long_name: str
    standard_name: str | None = None
    origin: str = field(default_factory=caller)
    #: Of an output on the ground: the parameter without which it is left out.
    when: Access | None = None

    def __post_init__(self) -> None:
        self.value = as_expression(self.value, f"the output '{self.name}'")


@dataclass
class Total:
    """An integral over the air. The parts are summed apart, so that a small one is not lost in a large one."""

    name: str
    parts: Sequence[Expr]
    units: str = ""
    long_name: str = ""
    origin: str = field(default_factory=caller)

    def __post_init__(self) -> None:
        parts = self.parts if isinstance(self.parts, Iterable) else [self.parts]
        self.parts = [as_expression(part, f"a part of the total '{self.name}'") for part in parts]


@dataclass
class State:
    """A field that a checkpoint holds."""

    field: Access
    #: Where the scheme keeps its value from the start of the step: the last good state after a failure.
    backup: Access | None = None
    #: A magnitude beyond which the run counts as unstable.
    bound: float = 1e30
    #: The user's terms of its equation, for the message if it fails.
    suspects: Sequence[str] = ()


@dataclass
class Calibration:
    """A parameter that is chosen at the start so that, after `kernels`, a total linear in it vanishes."""

    parameter: Access
    kernels: Sequence[Kernel]
    total: Total
    when: Access | None = None


@dataclass
class Program:
    name: str
    state: Sequence[State]
    stages: Sequence[Stage]
    limits: Sequence[Limit]
    outputs: Sequence[Output]
    totals: Sequence[Total] = ()
    initial: Sequence[Kernel] = ()
    #: Derives from the state what limits, outputs and the first stage read. It changes no state.
    diagnose: Sequence[Kernel] = ()
    calibrations: Sequence[Calibration] = ()
    #: How firmly a small cell follows the one it is merged with; infinity makes them share one tendency.
    merge_stiffness: float = float("inf")
    #: What a case's `time.step` fixes.
    fixed_step: Literal["step", "substep"] = "step"
    #: Ghost layers that a level integrates through a pair of substeps. With none, it interpolates them anew.
    overlap: int = 0
    #: Runs before the first step, and no time passes. Its `fraction` is substeps for each cell of the longest wave.
    settling: Stage | None = None
    #: Values on centres, which are written as maps from the cells that hold the ground.
    ground_outputs: Sequence[Output] = ()
    #: The scheme can seek a steady state, and a mean of its states is a state.
    can_be_steady: bool = False
    #: The outputs that are computed on the ground.
    maps: Sequence[Output] = ()
    #: Every kernel that stores an intermediate result. Some are needed by outputs and totals alone.
    diagnostics: Sequence[Kernel] = ()
    #: The scheme's diagnosed fields that the spec computes in its place.
    replaced: Sequence[Access] = ()

    def kernels(self) -> Iterator[Kernel]:
        yield from (*self.initial, *self.diagnose, *self.diagnostics)
        for stage in filter(None, (*self.stages, self.settling)):
            yield from (*stage.before, *stage.meeting, *stage.opening, *stage.closing, *stage.after)
            yield from form.kernels if (form := stage.usable_scalar_form()) else ()
        for calibration in self.calibrations:
            yield from calibration.kernels

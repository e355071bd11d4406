"""Von Neumann analysis: of each term alone, and of a whole step as the scheme's kernels take it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from stencilgen.analysis.fourier import Symbols, largest_stable, symbols_of, uniform_value, waves
from stencilgen.errors import is_built_in
from stencilgen.language import symbols
from stencilgen.language.diagnostics import Diagnostics
from stencilgen.language.model import Term
from stencilgen.language.nodes import accesses
from stencilgen.language.program import Kernel, Program
from stencilgen.language.symbols import Access, Expr, Quantity
from stencilgen.lowering.collect import quantities
from stencilgen.specs.claims import TRIAL_STATES
from stencilgen.specs.sound import has_explicit_sound
from stencilgen.specs.split_explicit import IMPLICIT_SWITCHES
from stencilgen.subject import Entry, Subject
from stencilgen.substeps import longest_step, substeps_in
from stencilgen.verify import NotMade, Refuted
from stencilgen.verify.meshes import RandomMesh

#: The growth in one step that counts as none.
_TOLERANCE = 1e-3
#: How many times the allowed step the search for the end of stability goes.
_REACH = 3
#: Where initial values are looked at, in cells.
_POINTS = list(product((0, 0.04, 3, -12), (0, 3), (0.01, 0.5, 4, 15)))
_STEPS = (symbols.step, symbols.stage_step, symbols.substep)


def check_sign(subject: Subject, entry: Entry) -> None:
    """Without a continuous form to go by, a term that amplifies its own field in every state is taken to be wrong."""
    if entry.term.continuous is not None:
        raise NotMade
    phases, grows = waves(4), []
    for seed in range(6):
        mesh = RandomMesh(seed, cut=False, shape=(1, 1, 1))
        mesh.values.update({length.quantity: 1e-3 for length in _STEPS} | dict.fromkeys(subject.switches, 1.0))

        def uniform(quantity: Quantity, mesh: RandomMesh = mesh) -> float:
            if quantity in subject.definitions:
                return uniform_value(subject.definitions[quantity], uniform)
            return float(np.ravel(mesh[quantity])[0]) if quantity.kind != "coordinate" else 0.2 * mesh.seed

        def own_rate(value: Expr, uniform: Any = uniform) -> np.ndarray:
            total = np.zeros(len(phases), complex)
            for quantity, factor in symbols_of(value, uniform, phases).items():
                if quantity in subject.definitions:
                    total += factor * own_rate(subject.definitions[quantity])
                total += factor * (quantity is entry.field.quantity)
            return total

        rate = own_rate(entry.term.value)
        if (size := np.abs(rate).max()) > 1e-6:
            grows.append(rate.real.max() > 1e-3 * size)
    if not grows:
        raise NotMade
    if all(grows):
        raise Refuted(f"it makes {entry.field} grow. Is its sign wrong? If growth is meant, state its continuous form")


@dataclass
class Linearised:
    """A program on the uncut mesh, for small waves on a uniform state."""

    program: Program
    values: dict[Quantity, float]
    phases: np.ndarray = field(default_factory=lambda: waves(7))
    #: If set, a step is this many substeps, however long that makes them.
    batch: int = 0
    _symbols: dict[tuple[Any, ...], tuple[float, Symbols]] = field(default_factory=dict)

    def uniform(self, quantity: Quantity) -> float:
        if quantity in self.values:
            return self.values[quantity]
        return float(quantity.kind != "field") if quantity.value is None else quantity.value

    def longest(self, bounds: str) -> tuple[float, str]:
        """The step, or substep, that the limits allow, and the limit that sets it."""
        self._run(self.program.diagnose, {})
        allowed = [
            (limit.safety * limit.courant / rate, limit.name)
            for limit in self.program.limits
            if limit.bounds == bounds and self._is_on(limit.when)
            if (rate := abs(uniform_value(limit.rate, self.uniform))) > 0
        ]
        return min(allowed, default=(math.inf, ""))

    def diagnose_all(self) -> None:
        self._run([*self.program.diagnose, *self.program.diagnostics], {})

    def responds(self, subject: Subject, term: Term) -> bool:
        def depends(value: Expr) -> bool:
            read = symbols_of(value, self.uniform, self.phases[:64:9])
            return any(q not in subject.definitions or depends(subject.definitions[q]) for q in read)

        return self._is_on(term.when) and depends(term.value)

    def gains(self, length: float) -> np.ndarray:
        """For each wave, the most that one step multiplies it by."""
        state = self._state
        rows = {q: np.tile(np.eye(len(state), dtype=complex)[n], (len(self.phases), 1)) for n, q in enumerate(state)}
        longest_substep, _ = self.longest("substep")
        if self.batch:
            longest_substep = length / self.batch
        self.values[symbols.step.quantity] = length
        self._run(self.program.diagnose, rows)
        for stage in self.program.stages:
            substeps = substeps_in(stage, length, longest_substep)
            times = {
                symbols.stage_step: substeps.stage_length,
                symbols.substep: substeps.length,
                symbols.substep_share: substeps.share,
            }
            self.values.update({symbol.quantity: value for symbol, value in times.items()})
            self._run([*stage.before, *[*stage.opening, *stage.closing] * substeps.taken, *stage.after], rows)
        matrices = np.stack([rows[quantity] for quantity in state], axis=1)
        if not np.isfinite(matrices).all():
            return np.full(len(self.phases), np.inf)
        return np.abs(np.linalg.eigvals(matrices)).max(axis=1)

    def excess(self, length: float) -> float:
        """The growth in one step beyond that of the uniform state itself, which the physics asks for."""
        gain = self.gains(length).max()
        if gain > 1 + _TOLERANCE / 10:
            gain /= max(1, self.gains(length / 64)[0]) ** 80
        return float(gain - 1)

    @cached_property
    def _state(self) -> list[Quantity]:
        stepped = {target for kernel in self.program.kernels() if self._acts(kernel) for target in kernel.assignments}
        return [entry.field.quantity for entry in self.program.state if entry.field in stepped]

    def _acts(self, kernel: Kernel) -> bool:
        # An adjustment acts once on a state that is out of balance; here it would act anew in every step.
        return kernel.region == "air" and self._is_on(kernel.when) and not kernel.name.startswith("adjust_")

    def _is_on(self, when: Access | None) -> bool:
        return when is None or self.uniform(when.quantity) != 0

    def _run(self, kernels: Sequence[Kernel], rows: dict[Quantity, np.ndarray]) -> None:
        """`rows` holds, for each field and wave, how the field depends on the state at the start of the step."""
        state = self._state
        zero = np.zeros((len(self.phases), len(state)), complex)
        linear: dict[Kernel, dict[Access, tuple[float, Symbols]]] = {}
        for kernel in filter(self._acts, kernels):
            if kernel not in linear:
                linear[kernel] = {target: self._linearise(value) for target, value in kernel.assignments.items()}
            results = {}
            for target, (value, factors) in linear[kernel].items():
                parts = (factor[:, None] * rows[quantity] for quantity, factor in factors.items() if quantity in rows)
                with np.errstate(all="ignore"):
                    results[target.quantity] = sum(parts, zero)
                if target.quantity not in state:
                    self.values[target.quantity] = value
            rows.update(results)

    def _linearise(self, value: Expr) -> tuple[float, Symbols]:
        key = (value, *(self.uniform(symbol.quantity) for symbol in accesses(value)))
        if key not in self._symbols:
            self._symbols[key] = uniform_value(value, self.uniform), symbols_of(value, self.uniform, self.phases)
        return self._symbols[key]


def _own_state(subject: Subject, values: dict[Quantity, float]) -> dict[Quantity, float]:
    """The user's fields at their largest initial values. At rest a limit may have no rate, and its fields are 1."""
    own = {f.quantity: e for f, e in subject.model.equations.items() if not is_built_in(e.origin)}
    width, state = values[symbols.spacing[0].quantity], dict[Quantity, float]()
    for quantity, equation in own.items():
        found = []
        for point in _POINTS:
            at = {symbol.quantity: width * cells for symbol, cells in zip(symbols.position, point, strict=True)}
            found.append(uniform_value(equation.initial, Linearised(subject.program, values | state | at).uniform))
        if largest := max(filter(math.isfinite, found), key=abs, default=0):
            state[quantity] = largest if abs(largest) > abs(values.get(quantity, 0)) else values[quantity]
    diagnostics = Diagnostics(subject.program.diagnostics)
    for limit in (limit for limit in subject.program.limits if not is_built_in(limit.origin)):
        state |= dict.fromkeys((diagnostics.inputs([limit.rate]) & own.keys()) - state.keys(), 1.0)
    return state


def unexamined(subject: Subject) -> list[str]:
    """What the analysis of the step cannot have seen of the user's spec."""
    schemes = [Linearised(subject.program, values) for _, values in trial_states(subject)]
    for scheme in schemes:
        scheme.diagnose_all()
    stored, gaps = Diagnostics(subject.program.diagnostics), []
    for entry in (entry for entry in subject.entries() if not is_built_in(entry.term.origin)):
        term, what = entry.term, f"{entry.term.origin}: term '{entry.term.name}' of {entry.field}: its step"
        far = [k for k in stored.needed_by([term.value]) if k.sweeps or k.reduces_to or k.region == "ground"]
        read = stored.inputs([term.value])
        if far or any(quantity.source == "ground" for quantity in (*read, entry.field.quantity)):
            gaps.append(f"{what}, as far as it acts through the ground's fields, sums or sweeps")
        elif any(q.kind == "field" and not q.source for q in read) and not any(
            s.responds(subject, term) for s in schemes
        ):
            gaps.append(f"{what}, since it does not respond to a small wave on whole cells in any state tried")
    for limit in (limit for limit in subject.program.limits if not is_built_in(limit.origin)):
        if not any(abs(uniform_value(limit.rate, scheme.uniform)) > 0 for scheme in schemes):
            gaps.append(f"{limit.origin}: the limit '{limit.name}', whose rate is zero in every state tried")
    gaps += [
        f"the step where your {field} differs from its value in a uniform wind" for field in subject.program.replaced
    ]
    own = (kernel for kernel in subject.model.adjustments if not is_built_in(kernel.origin))
    gaps += [f"{kernel.origin}: the effect of {kernel.name} on the step" for kernel in own]
    declared = (q for q in quantities(subject.kernels) if q.value is None and not is_built_in(q.origin))
    if unknown := [q.label or q.name for q in declared if q.kind == "parameter" or q.source == "data"]:
        gaps.append(f"the step with the case's values of {', '.join(unknown)}, for which the spec has no default")
    return gaps


def trial_states(subject: Subject) -> list[tuple[str, dict[Quantity, float]]]:
    states = {}
    read = {symbol.quantity for k in subject.kernels for value in k.assignments.values() for symbol in accesses(value)}
    for width, physics, given in TRIAL_STATES:
        # A field at its floor could not be nudged downward. Far above it, the state may not be steady.
        floors = {
            f: e.floor + max(1e-5, 1e-4 * abs(e.floor))
            for f, e in subject.model.equations.items()
            if isinstance(e.floor, int | float)
        }
        place = dict(zip(symbols.position, (0, 0, width / 2), strict=True)) | dict.fromkeys(symbols.extent, 64 * width)
        values = floors | place | dict.fromkeys(symbols.spacing, width) | given
        values |= dict.fromkeys(IMPLICIT_SWITCHES, 0.0) | {has_explicit_sound: 1.0}
        state = dict.fromkeys(subject.switches, float(physics)) | {s.quantity: v for s, v in values.items()}
        state |= _own_state(subject, state)
        winds = [f"{value:g}" for s, value in given.items() if s.quantity.units == "m s-1" and s.quantity in read]
        label = f"{width:g} m cells" + f", wind ({', '.join(winds)}) m/s" * bool(winds)
        states[label + (f", options {'on' if physics else 'off'}" if subject.switches else "")] = state
    return list(states.items())


def _culprits(subject: Subject, values: dict[Quantity, float], length: float, batch: int = 0) -> str:
    """The user's terms of which another sign, or else the absence, would make the step stable."""
    for factor in (0, -1):
        names = []
        for entry in (entry for entry in subject.entries() if not entry.term.built_in):
            value, entry.term.value = entry.term.value, factor * entry.term.value
            try:
                cured = Linearised(subject.model.program(), dict(values), batch=batch).excess(length) <= _TOLERANCE
            finally:
                entry.term.value = value
            names += [f"term '{entry.term.name}' of {entry.field} ({entry.term.origin})"] * cured
        if names:
            return f". It seems that {' or '.join(names)} needs a tighter Limit, or has the wrong sign"
    return ""


def _without_limit(subject: Subject, values: dict[Quantity, float]) -> str:
    scheme, start = Linearised(subject.program, dict(values)), values[symbols.spacing[0].quantity] * 1e-5
    while start < 1e6 and scheme.excess(30 * start) <= _TOLERANCE / 10:
        start *= 30
    stable = largest_stable(lambda length: scheme.excess(length) <= _TOLERANCE, start, halvings=6, reach=1000)
    if math.isfinite(stable) and (stable == 0 or scheme.excess(stable / 2) > _TOLERANCE / 4):
        raise Refuted("short waves grow however short the step" + _culprits(subject, values, 10 * (stable or start)))
    cause = "no Limit has a rate" if subject.program.limits else "there is no Limit, so a case must set time.step"
    if math.isinf(stable):
        raise NotMade(verdict=f"not examined, since no wave changes in this state; {cause}")
    if subject.program.limits:
        raise NotMade(f"the limits, since none has a rate in a state that is stable only up to {stable:.3g} s", cause)
    return f"stable up to {stable:.3g} s; {cause}"


def check_step(subject: Subject, values: dict[Quantity, float]) -> str:
    if not any(entry.field.quantity.kind == "field" for entry in subject.program.state):
        raise NotMade(verdict="not examined, since no field is in the air")
    scheme = Linearised(subject.program, dict(values))
    (taken, binding), (substep, fast) = scheme.longest("step"), scheme.longest("substep")
    taken, binding = min((taken, binding), (longest_step(substep), fast))
    if math.isinf(taken):
        return _without_limit(subject, values)
    if subject.program.fixed_step == "substep" and substep <= taken:
        scheme.batch, binding = int(taken / substep), fast
        taken = scheme.batch * substep
    count = scheme.batch or 1
    allowed = f"the limit '{binding}' allows {taken / count:.3g} s" + f", in batches of {count}" * (count > 1)
    if (excess := scheme.excess(taken)) > _TOLERANCE:
        culprits = _culprits(subject, values, taken, scheme.batch)
        raise Refuted(f"{allowed}, but then a wave grows {1 + excess:.4g} times in each{culprits}")
    stable = largest_stable(lambda length: scheme.excess(length) <= _TOLERANCE, taken, halvings=5, reach=_REACH)
    bound = f"up to {stable / count:.3g}" if math.isfinite(stable) else f"beyond {_REACH * taken / count:.3g}"
    return f"stable {bound} s; {allowed}"

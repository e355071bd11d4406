"""Run every check on a model, and say what each found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import product

from stencilgen.lowering.lower import lower
from stencilgen.lowering.render import PRECISIONS
from stencilgen.lowering.schedule import SCHEDULES
from stencilgen.subject import Entry, Subject
from stencilgen.verify import NotMade, Refuted, accuracy, identities, stability, units
from stencilgen.verify.scalar_form import check_scalar_form

_TERM_CHECKS = {
    "units": units.check_units,
    "accuracy": accuracy.check_accuracy,
    "conservation": identities.check_conservation,
    "ground": identities.check_ground,
    "constant": identities.check_constant,
    "transpose": identities.check_transpose,
    "sign": stability.check_sign,
}


_SYMBOLIC = ("units",)


@dataclass
class Report:
    say: Callable[[str], None] = print
    failures: list[str] = field(default_factory=list)
    #: What a check that was called for could not examine.
    gaps: list[str] = field(default_factory=list)

    def _attempt(self, check: Callable[[], str | None], what: str, failed: str = "FAILED") -> tuple[str | None, bool]:
        """The verdict, and whether the check was made."""
        try:
            return check(), True
        except Refuted as fault:
            self.failures.append(f"{what}: {fault}")
            return failed, True
        except NotMade as reason:
            self.gaps += [f"{what}: {reason.gap}"] if reason.gap else []
            return reason.verdict, False

    def term(self, subject: Subject, entry: Entry) -> str:
        what = f"{entry.term.origin}: term '{entry.term.name}' of {entry.field}"
        verdicts, kinds = [], {kind: list[str]() for kind in ("symbolic", "numerical", "not made")}
        for name, check in _TERM_CHECKS.items():
            verdict, is_made = None, False
            if name in _SYMBOLIC or entry.field.quantity.kind == "field":
                verdict, is_made = self._attempt(partial(check, subject, entry), f"{what}: {name}", f"FAILED {name}")
            verdicts.append(verdict)
            kinds["not made" if not is_made else "symbolic" if name in _SYMBOLIC else "numerical"].append(name)
        how = "; ".join(f"{kind}: {', '.join(names)}" for kind, names in kinds.items() if names)
        return f"{'; '.join(filter(None, verdicts))}\n      [{how}]"

    def terms(self, subject: Subject) -> None:
        width = max((len(entry.name) for entry in subject.entries()), default=0)
        for entry in subject.entries():
            self.say(f"  {entry.name:{width}}  {self.term(subject, entry)}")

    def other_units(self, subject: Subject) -> None:
        values, before = units.other_values(subject), len(self.failures)
        for name, origin, value, wanted in values:
            self._attempt(partial(units.require, value, wanted), f"{origin}: {name}: units")
        verdict = "agree in" if len(self.failures) == before else "FAILED among"
        self.say(f"  Units {verdict} {len(values)} assignments, limits and outputs [symbolic]")

    def steps(self, subject: Subject) -> None:
        for label, values in stability.trial_states(subject):
            verdict, is_made = self._attempt(partial(stability.check_step, subject, values), f"stability on {label}")
            self.say(f"  Step on {label}: {verdict} [{'numerical' if is_made else 'not made'}]")
        self.gaps += stability.unexamined(subject)

    def scalar_form(self, subject: Subject) -> None:
        state = [entry.field.quantity for entry in subject.program.state]
        for number, stage in enumerate(subject.program.stages, 1):
            if form := stage.usable_scalar_form():
                what = f"Sound as one scalar in stage {number}"
                self.say(
                    f"  {what}: {self._attempt(partial(check_scalar_form, stage, form, state), what)[0]} [numerical]"
                )

    def kernels(self, subject: Subject, files: dict[str, str]) -> None:
        from stencilgen.verify.compiled import Bench, choose_device

        try:
            bench = Bench(subject.kernels, files, choose_device())
        except Refuted as fault:
            self.failures.append(str(fault))
            return
        self.gaps += [f"{kernel.origin}: the compiled sweep {kernel.name}" for kernel in bench.sweeps]
        for precision, schedule in product(PRECISIONS, SCHEDULES):
            what = f"{precision} precision, {schedule} schedule"
            if precision == "double" and not bench.device.double_fp_config:
                self.say(f"  Not run in {what}: {bench.device.name} has none [not made]")
            else:
                self.say(
                    f"  In {what}: {self._attempt(partial(bench.check, precision, schedule), what)[0]} [numerical]"
                )

    def everything(self, subject: Subject) -> None:
        """A wrong term would fail the later checks too, with less to say about why, so they wait for it."""
        files, before = lower(subject.program), len(self.failures)
        self.terms(subject)
        if len(self.failures) == before:
            self.other_units(subject)
            self.steps(subject)
            self.scalar_form(subject)
        else:
            self.say("  Other units and the step: they wait for the terms to pass [not made]")
        if len(self.failures) == before:
            self.kernels(subject, files)
        else:
            self.say("  Kernels: they wait for the rest to pass [not made]")
        self.say("  Stability on cut cells and between levels; the accuracy and conservation of adjustments [not made]")

    def conclusion(self) -> str:
        if self.failures:
            return f"Checks that failed: {len(self.failures)}."
        gaps = [f"Not examined: {gap}" for gap in self.gaps]
        return "\n".join([*gaps, "The checks that could be made passed." if gaps else "All checks passed."])

"""Run every check on a model, and say what each found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import product

from stencilgen.lowering.lower import lower
from stencilgen.lowering.render import PRECISIONS
from stencilgen.lowering.schedule import SCHEDULES
from stencilgen.subject import Entry, Subject
from stencilgen.verify import Refuted, accuracy, identities, stability, units

_TERM_CHECKS = {
    "units": units.check_units,
    "accuracy": accuracy.check_accuracy,
    "conservation": identities.check_conservation,
    "ground": identities.check_ground,
    "constant": identities.check_constant,
    "transpose": identities.check_transpose,
    "sign": stability.check_sign,
}


@dataclass
class Report:
    say: Callable[[str], None] = print
    failures: list[str] = field(default_factory=list)

    def _attempt(self, check: Callable[[], str | None], what: str, verdict: str = "FAILED") -> str | None:
        try:
            return check()
        except Refuted as fault:
            self.failures.append(f"{what}: {fault}")
            return verdict

    def term(self, subject: Subject, entry: Entry) -> str:
        what = f"{entry.term.origin}: term '{entry.term.name}' of {entry.field}"
        verdicts = [
            self._attempt(partial(check, subject, entry), f"{what}: {name}", f"FAILED {name}")
            for name, check in _TERM_CHECKS.items()
        ]
        return "; ".join(filter(None, verdicts))

    def terms(self, subject: Subject) -> None:
        width = max((len(entry.name) for entry in subject.entries()), default=0)
        for entry in subject.entries():
            self.say(f"  {entry.name:{width}}  {self.term(subject, entry)}")

    def other_units(self, subject: Subject) -> None:
        values, before = units.other_values(subject), len(self.failures)
        for name, origin, value, wanted in values:
            self._attempt(partial(units.require, value, wanted), f"{origin}: {name}: units")
        verdict = "agree in" if len(self.failures) == before else "FAILED among"
        self.say(f"  Units {verdict} {len(values)} assignments, limits and outputs")

    def steps(self, subject: Subject) -> None:
        for label, values in stability.trial_states(subject):
            verdict = self._attempt(partial(stability.check_step, subject, values), f"stability on {label}")
            self.say(f"  Step on {label}: {verdict}")

    def kernels(self, subject: Subject, files: dict[str, str]) -> None:
        from stencilgen.verify.compiled import Bench, choose_device

        try:
            bench = Bench(subject.kernels, files, choose_device())
        except Refuted as fault:
            self.failures.append(str(fault))
            return
        for precision, schedule in product(PRECISIONS, SCHEDULES):
            what = f"{precision} precision, {schedule} schedule"
            if precision == "double" and not bench.device.double_fp_config:
                self.say(f"  Not run in {what}: {bench.device.name} has none")
            else:
                self.say(f"  In {what}: {self._attempt(partial(bench.check, precision, schedule), what)}")

    def everything(self, subject: Subject) -> None:
        """A wrong term would fail the later checks too, with less to say about why, so they wait for it."""
        files, before = lower(subject.program), len(self.failures)
        self.terms(subject)
        if len(self.failures) == before:
            self.other_units(subject)
            self.steps(subject)
        if len(self.failures) == before:
            self.kernels(subject, files)

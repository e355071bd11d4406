"""What an experiment is: the figures that it measures, and what each is held to."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench

Values = dict[str, float]


@dataclass(frozen=True)
class Check:
    """A figure. The page shows it beside the published one; the command also holds it to its bounds, if any."""

    label: str
    published: str = ""
    low: float = -math.inf
    high: float = math.inf

    @property
    def bound(self) -> str:
        if self.low == -math.inf:
            return "" if self.high == math.inf else f"≤ {self.high:.5g}"
        if self.low == self.high:
            return f"{self.low:.5g}"
        return f"≥ {self.low:.5g}" if self.high == math.inf else f"{self.low:.5g} to {self.high:.5g}"

    def met(self, value: float | None) -> bool:
        return value is not None and self.low <= value <= self.high


def near(label: str, published: float, *, by: float = 0, share: float = 0) -> Check:
    margin = by + share * abs(published)
    return Check(label, f"{published:g}", published - margin, published + margin)


@dataclass(frozen=True)
class Experiment:
    title: str
    #: Markdown. A paragraph of one line is wrapped.
    description: str
    #: Relative to the repository.
    cases: tuple[str, ...]
    #: Runs the cases, draws on the picture, and gives a value for each check.
    measure: Callable[[Bench, Figure], Values]
    #: For each scheme that the experiment is meant for, by the key of the value.
    checks: Mapping[str, Mapping[str, Check]]
    #: The command's option that it cannot run without.
    needs: str | None = None
    #: A few words for the table at the top of the page.
    compared_with: str = ""

    def checks_for(self, scheme: str) -> Mapping[str, Check]:
        return self.checks.get(scheme, self.checks[DEFAULT])

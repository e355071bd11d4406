"""What a benchmark is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).parents[1]


class Skipped(Exception):
    """The machine lacks something that the item needs."""


class Failed(Exception):
    """A run failed or gave a wrong answer, so its time does not count."""


@dataclass(frozen=True)
class Options:
    #: Takes output files, and is removed afterwards.
    folder: Path
    quick: bool
    yardstick: Path | None
    cm1: list[str] | None
    cm1_build: str | None
    askervein: Path | None
    terrain: Path | None
    terrain_spacing: float
    simulated: float
    most_threads: int
    peer_python: Path


@dataclass(frozen=True)
class Figure:
    label: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def target(self) -> str:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        return ", ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)

    def is_met(self, value: float) -> bool:
        return (self.at_least is None or value >= self.at_least) and (self.at_most is None or value <= self.at_most)


@dataclass
class Result:
    #: By the keys of the item's figures.
    values: dict[str, float]
    #: Details, as a heading and rows.
    table: list[list[str]] = field(default_factory=list)
    #: What the figures depend on, beyond the item's method.
    note: str = ""


@dataclass(frozen=True)
class Item:
    measure: Callable[[Options], Result]
    figures: dict[str, Figure]


def rounded(value: float) -> str:
    """Timings do not repeat to more than three figures."""
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"

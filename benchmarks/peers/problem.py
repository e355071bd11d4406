"""A stencil as plain data, since each generator may have another SymPy, and the contest that is held on it."""

import json
import math
import operator
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import reduce
from itertools import groupby
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

#: Begins the lines that a contestant prints on purpose; a compiler may print others.
ANSWER = "answer: "
_CHECKED_SWEEPS = 2
#: Enough for our runtime to have chosen its order of work.
_UNTIMED_ROUNDS = 9
_FOLDS = {"sum": operator.add, "product": operator.mul, "power": operator.pow}


@dataclass
class Problem:
    name: str
    #: Along z, y and x.
    cells: list[int]
    #: Each has "temporaries" and "stores", which are lists of a name and a tree. A sweep runs them in turn.
    kernels: list[dict[str, list[Any]]]
    #: The size of the values in each field, and in each profile along z.
    fields: dict[str, float]
    profiles: dict[str, float]
    #: The times that a sweep updates each cell, and the sweeps in a timed round.
    updates: int
    sweeps: int
    halo: int = 4

    @property
    def inside(self) -> tuple[slice, ...]:
        return (slice(self.halo, -self.halo),) * 3

    @property
    def written(self) -> list[str]:
        return [name for kernel in self.kernels for name, _ in kernel["stores"]]

    def initial(self, name: str) -> np.ndarray:
        """Seeded values, with the halo."""
        shape = [count + 2 * self.halo for count in (self.cells if name in self.fields else self.cells[:1])]
        draws = np.random.default_rng(zlib.crc32(name.encode())).random(shape, np.float32)
        return (1 + draws) * np.float32((self.fields | self.profiles)[name] / 2)


def build(tree: Any, leaf: Callable[..., Any]) -> Any:
    """The expression of a tree. `leaf` takes a name, and for an array its offsets along z, y and x or z alone."""
    if not isinstance(tree, list):
        return tree
    kind, *parts = tree
    if kind == "magnitude":
        return abs(build(parts[0], leaf))
    return leaf(*parts) if kind == "read" else reduce(_FOLDS[kind], (build(part, leaf) for part in parts))


@dataclass
class Entrant:
    """Compiled code, with its arrays at their initial values."""

    sweep: Callable[[int], object]
    #: A field, without the halo.
    read: Callable[[str], np.ndarray]


def save_problems(folder: Path, problems: Iterable[Problem]) -> None:
    (folder / "problems.json").write_text(json.dumps([asdict(problem) for problem in problems]), "utf-8")


def load_problems(folder: Path) -> list[Problem]:
    return [Problem(**entry) for entry in json.loads((folder / "problems.json").read_text("utf-8"))]


def _round_seconds(entrant: Entrant, sweeps: int) -> float:
    began = process_time()
    entrant.sweep(sweeps)
    return process_time() - began


def compete(
    who: str, version: str, folder: Path, problems: Iterable[Problem], entrants: Callable[[Problem], Iterator[Entrant]]
) -> None:
    """For each problem that is named on standard input, run a round, and print the best cells a CPU second so far.

    The fastest entrant's results are saved.
    """
    by_name = {problem.name: problem for problem in problems}
    _answer(version)
    for name, rounds in groupby(map(str.strip, sys.stdin)):
        problem, best = by_name[name], 0.0
        ready: list[tuple[Entrant, dict[str, Any]]] = []
        for entrant in entrants(problem):
            entrant.sweep(_CHECKED_SWEEPS)
            ready.append((entrant, {field: np.array(entrant.read(field)) for field in problem.written}))
            for _ in range(_UNTIMED_ROUNDS):
                entrant.sweep(problem.sweeps)
        updates, winner = math.prod(problem.cells) * problem.updates * problem.sweeps, None
        for _ in rounds:
            for entrant, results in ready:
                if (rate := updates / _round_seconds(entrant, problem.sweeps)) > best:
                    if entrant is not winner:
                        np.savez(folder / f"{name}-{who}.npz", **results)
                    best, winner = rate, entrant
            _answer(best)


def _answer(value: object) -> None:
    print(f"{ANSWER}{json.dumps(value)}", flush=True)

"""A stencil as plain data, since each generator may have another SymPy, and the contest that is held on it."""

import json
import math
import operator
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

HALO = 4
INSIDE = (slice(HALO, -HALO),) * 3
_CHECKED_SWEEPS = 2
_ROUNDS = 5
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

    @property
    def written(self) -> list[str]:
        return [name for kernel in self.kernels for name, _ in kernel["stores"]]

    def initial(self, name: str) -> np.ndarray:
        """Seeded values, with the halo."""
        shape = [count + 2 * HALO for count in (self.cells if name in self.fields else self.cells[:1])]
        draws = np.random.default_rng(zlib.crc32(name.encode())).random(shape, np.float32)
        return (1 + draws) * np.float32((self.fields | self.profiles)[name] / 2)


def build(tree: Any, leaf: Callable[..., Any]) -> Any:
    """The expression of a tree. `leaf` takes a name, and for an array its offsets along z, y and x or z alone."""
    if not isinstance(tree, list):
        return tree
    kind, *parts = tree
    return leaf(*parts) if kind == "read" else reduce(_FOLDS[kind], (build(part, leaf) for part in parts))


@dataclass
class Entrant:
    """Compiled code, with its arrays at their initial values."""

    sweep: Callable[[int], object]
    #: A field, without the halo.
    read: Callable[[str], np.ndarray]


def load_problems(folder: Path) -> list[Problem]:
    return [Problem(**entry) for entry in json.loads((folder / "problems.json").read_text("utf-8"))]


def _round_seconds(entrant: Entrant, sweeps: int) -> float:
    began = process_time()
    entrant.sweep(sweeps)
    return process_time() - began


def compete(
    who: str, version: str, folder: Path, problems: Iterable[Problem], entrants: Callable[[Problem], Iterator[Entrant]]
) -> None:
    """Print the cells a CPU second of the fastest entrant for each problem, and save its results."""
    rates: dict[str, float] = {}
    for problem in problems:
        for entrant in entrants(problem):
            entrant.sweep(_CHECKED_SWEEPS)
            results: dict[str, Any] = {name: np.array(entrant.read(name)) for name in problem.written}
            seconds = min(_round_seconds(entrant, problem.sweeps) for _ in range(_ROUNDS))
            rate = math.prod(problem.cells) * problem.updates * problem.sweeps / seconds
            if rate > rates.get(problem.name, 0):
                rates[problem.name] = rate
                np.savez(folder / f"{problem.name}-{who}.npz", **results)
    print(json.dumps({"version": version, "rates": rates}))

"""The problems in Devito, with and without its loop blocking."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import devito
import numpy as np

from benchmarks.peers.problem import Entrant, Problem, build, compete, load_problems


def enter(problem: Problem, options: dict[str, Any]) -> Entrant:
    grid = devito.Grid(tuple(problem.cells), dtype=np.float32)
    axes = grid.dimensions
    arrays = {name: devito.Function(name=name, grid=grid, space_order=problem.halo) for name in problem.fields}
    for name in problem.profiles:
        arrays[name] = devito.Function(
            name=name, grid=grid, dimensions=axes[:1], shape=grid.shape[:1], space_order=problem.halo
        )
    for name, array in arrays.items():
        array.data_with_halo[:] = problem.initial(name)

    temporaries: dict[str, Any] = {}

    def leaf(name: str, *offsets: int) -> Any:
        if not offsets:
            return temporaries[name]
        return arrays[name][tuple(axis + offset for axis, offset in zip(axes, offsets, strict=False))]

    # An operator to each kernel: within one, Devito fuses the substep into a backward loop that it cannot vectorise.
    calls = []
    for kernel in problem.kernels:
        for name, tree in kernel["temporaries"]:
            temporaries[name] = build(tree, leaf)  # Devito finds common subexpressions itself.
        # Its equations act in turn, and in these kernels a later value reads an earlier target, never the reverse.
        equations = [devito.Eq(leaf(name, 0, 0, 0), build(tree, leaf)) for name, tree in reversed(kernel["stores"])]
        operator = devito.Operator(equations, language="C", opt=("advanced", dict(options)))
        # `apply` would prepare these at every call, which takes as long as a small kernel.
        arguments = operator.arguments()
        calls.append(partial(operator.cfunction, *(arguments[parameter.name] for parameter in operator.parameters)))

    def sweep(count: int) -> None:
        for call in count * calls:
            call()

    return Entrant(sweep, lambda name: arrays[name].data)


def entrants(problem: Problem) -> Iterator[Entrant]:
    yield enter(problem, {"blockrelax": True})
    yield enter(problem, {"blocklevels": 0})


if __name__ == "__main__":
    devito.configuration["log-level"] = "ERROR"
    compete("devito", devito.__version__, Path(sys.argv[1]), load_problems(Path(sys.argv[1])), entrants)

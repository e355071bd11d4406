"""Set the problems for `toolkit.stencil`, and run them as a user would: a call from Python on plain NumPy arrays."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.peers import stencils
from benchmarks.peers.problem import Entrant, Problem, compete, save_problems
from stencilgen import toolkit as sg
from stencilgen.language.program import Kernel
from stencilgen.opencl import prepare_pocl


def enter(problem: Problem, kernel: Kernel) -> Entrant:
    stencil, arrays = sg.stencil(kernel.assignments), {name: problem.initial(name) for name in problem.fields}

    def sweep(count: int) -> None:
        for _ in range(count):
            stencil(**arrays, spacing=stencils.SPACING)

    return Entrant(sweep, lambda name: arrays[name][problem.inside])


def main(folder: Path, quick: bool) -> None:
    prepare_pocl(threads=1)
    star, advection, large = stencils.star()[0], stencils.advection()[0], [8, 16, 32] if quick else [256, 256, 256]
    # The kernel, the cells, the calls in a round, and the stencil's reach.
    contests = {"star": (star, large, 2, 2), "advection": (advection, large, 1, 3), "call": (star, [8, 8, 8], 200, 2)}
    problems = [
        stencils.as_problem(name, [kernel], cells, 1, calls, halo)
        for name, (kernel, cells, calls, halo) in contests.items()
    ]
    save_problems(folder, problems)

    def entrants(problem: Problem) -> Iterator[Entrant]:
        yield enter(problem, contests[problem.name][0])

    compete("stencilgen", "", folder, problems, entrants)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--quick" in sys.argv)

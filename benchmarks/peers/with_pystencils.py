"""The problems in pystencils, vectorised by the C++ compiler and by pystencils itself."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pystencils as ps

from benchmarks.peers.problem import Entrant, Problem, build, compete, load_problems

_PAGE = 4096


def _aligned(values: np.ndarray, stagger: int, halo: int) -> np.ndarray:
    """A copy that is placed as our runtime places its arrays: the first cell on a vector's boundary, and staggered."""
    memory = np.empty(values.nbytes + _PAGE, np.uint8)
    skip = (stagger - memory.ctypes.data - halo * values.itemsize) % _PAGE
    copy = memory[skip : skip + values.nbytes].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy


def enter(problem: Problem, intrinsics: bool) -> Entrant:
    arrays: dict[str, np.ndarray] = {}
    fields = {}
    for name in problem.fields | problem.profiles:
        arrays[name] = _aligned(problem.initial(name), 384 * len(arrays), problem.halo)
        kind = ps.FieldType.GENERIC if name in problem.fields else ps.FieldType.CUSTOM
        fields[name] = ps.Field.create_from_numpy_array(name, arrays[name], field_type=kind)

    def leaf(name: str, *offsets: int) -> Any:
        if name in problem.profiles:
            return fields[name].absolute_access((ps.DEFAULTS.spatial_counters[0] + offsets[0],), ())
        return fields[name][offsets] if offsets else ps.TypedSymbol(name, "float32")

    config = ps.CreateKernelConfig(target=ps.Target.CurrentCPU, default_dtype="float32", ghost_layers=problem.halo)
    config.cpu.vectorize.enable = intrinsics
    calls = []
    for kernel in problem.kernels:
        assignments = [ps.Assignment(leaf(name), build(tree, leaf)) for name, tree in kernel["temporaries"]]
        assignments += [ps.Assignment(leaf(name, 0, 0, 0), build(tree, leaf)) for name, tree in kernel["stores"]]
        made = ps.create_kernel(assignments, config)
        calls.append(partial(made.compile(), **{field.name: arrays[field.name] for field in made.get_fields()}))

    def sweep(count: int) -> None:
        for call in count * calls:
            call()

    return Entrant(sweep, lambda name: arrays[name][problem.inside])


def entrants(problem: Problem) -> Iterator[Entrant]:
    yield enter(problem, intrinsics=False)
    yield enter(problem, intrinsics=True)


if __name__ == "__main__":
    compete("pystencils", ps.__version__, Path(sys.argv[1]), load_problems(Path(sys.argv[1])), entrants)

import numpy as np
import pytest

from benchmarks.peers import stencils
from benchmarks.peers.problem import build
from benchmarks.peers.with_stencilgen import enter


def sweep_with_numpy(problem):
    """What a peer is asked to do."""
    arrays = {name: problem.initial(name).astype(float) for name in problem.fields | problem.profiles}

    def leaf(name, *offsets):
        if not offsets:
            return arrays[name]
        values = arrays[name][tuple(slice(problem.halo + offset, offset - problem.halo) for offset in offsets)]
        return values if len(offsets) == 3 else values[:, None, None]

    for kernel in problem.kernels:
        for name, tree in kernel["temporaries"]:
            arrays[name] = build(tree, leaf)
        for name, tree in kernel["stores"]:
            arrays[name][problem.inside] = build(tree, leaf)
    return arrays


@pytest.mark.parametrize("stencil", [stencils.star, stencils.substep])
def test_the_peers_are_set_the_problem_that_our_kernels_solve(tmp_path, stencil):
    kernels = stencil()
    problem = stencils.as_problem("trial", kernels, [8, 8, 16], 1, 1)
    ours, wanted = enter(problem, kernels, tmp_path), sweep_with_numpy(problem)
    ours.sweep(1)
    for name in problem.written:
        assert abs(ours.read(name) - problem.initial(name)[problem.inside]).max() > 0.01
        np.testing.assert_allclose(ours.read(name), wanted[name][problem.inside], rtol=1e-5, atol=1e-5)

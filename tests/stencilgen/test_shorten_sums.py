import numpy as np
import pytest
import sympy

from stencilgen.language import AXES, CENTRE, CORNER, Field, X, Y, across, delta, mean, named
from stencilgen.language.nodes import Named, accesses, rewrite
from stencilgen.language.symbols import Profile
from stencilgen.lowering.optimise import optimise
from stencilgen.show.cost import operations

source = Field("source", CENTRE, "1")
BOX = {Field(f"across_{axis}", CORNER, "1"): mean(delta(source, axis), *across(axis)) for axis in AXES}
WIDE = {Field(f"wide_{axis}", CENTRE, "1"): mean(delta(source, axis), axis) for axis in AXES}


def multiplied_out(value):
    return sympy.expand(rewrite(value, lambda node: node.args[0] if isinstance(node, Named) else None))


def in_single_precision(node, values):
    if node in values or node.is_Number:
        return np.float32(values.get(node, node))
    parts = [in_single_precision(part, values) for part in (node.args[:1] if isinstance(node, Named) else node.args)]
    return np.prod(parts) if node.is_Mul else np.sum(parts)


@pytest.mark.parametrize(("assignments", "before", "after"), [(BOX, 21, 11), (WIDE, 9, 3)])
def test_fewer_additions_give_the_same_polynomial(assignments, before, after):
    shortened = optimise(assignments)
    assert (operations(assignments)["add"], operations(shortened)["add"]) == (before, after)
    for target, value in assignments.items():
        assert multiplied_out(shortened[target]) == multiplied_out(value)


@pytest.mark.parametrize("axis", AXES)
def test_a_field_that_is_level_along_an_axis_has_no_gradient_along_it(axis):
    """To the bit, or air at rest would start to move."""
    value = list(optimise(BOX).values())[axis]
    for plane in np.random.default_rng(0).lognormal(0, 3, (20, 3, 3)):
        values = {read: plane[tuple(read.offset[other] for other in across(axis))] for read in accesses(value)}
        assert in_single_precision(value, values) == 0


def test_means_of_means_are_summed_by_weight():
    smoothed = {Field("smoothed", CENTRE, "1"): mean(mean(source, X, Y), X, Y)}
    (before,), (after,) = smoothed.values(), (shortened := optimise(smoothed)).values()
    assert operations(shortened)["add"] == 8 < operations(smoothed)["add"]
    assert multiplied_out(after) == multiplied_out(before)


def test_differences_with_weights_that_vary_in_height_still_leave_a_constant_alone():
    weight = Profile("weight", "1")
    value = named("mixing", sum(delta(weight * delta(delta(delta(source, a), a), a), a) / (a + 3) for a in AXES))
    (shortened,) = optimise({Field("rate", CENTRE, "1"): value}).values()
    weights = sorted(
        accesses(shortened) - {read for read in accesses(shortened) if read.quantity is source.quantity}, key=str
    )
    for numbers in np.random.default_rng(0).lognormal(0, 1, (20, len(weights))):
        values = dict.fromkeys(accesses(shortened), 0.7) | dict(zip(weights, numbers, strict=True))
        assert in_single_precision(shortened, values) == 0

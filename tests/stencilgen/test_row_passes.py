"""The passes that spare a CPU work along a row. `verify` compares the kernels that they give with the expressions."""

from stencilgen.language import CENTRE, Field, X, Y, Z, delta, named, shift
from stencilgen.language.symbols import Quantity, access
from stencilgen.lowering.idle_rows import Trigger, find_trigger
from stencilgen.lowering.reuse_along_rows import reuse_along_rows

value, rate = Field("value", CENTRE, "1"), Field("rate", CENTRE, "1")
rare = access(Quantity("rare", "field", "1", CENTRE, mostly_zero=True))


def test_a_costly_value_is_taken_from_the_point_before():
    across = named("across", sum(shift(value, axis, side) ** 2 for axis in (Y, Z) for side in (-1, 1)))
    reuse = reuse_along_rows({rate: shift(across, X, 1) * shift(across, X, -1)})
    assert reuse == {shift(across, X, -1): (shift(across, X, 1), 2)}


def test_a_cheap_value_is_computed_again():
    assert reuse_along_rows({rate: delta(delta(value, X), X)}) == {}


def test_rows_are_passed_over_only_if_nothing_would_change():
    term = value * (shift(rare, X, -2) + shift(rare, Z, 1))
    assert find_trigger({rate: rate + term}) == Trigger("rare", [(0, 0), (1, 0)], -2, 0)
    assert find_trigger({rate: term}) is None
    assert find_trigger({rate: rate + term + value}) is None

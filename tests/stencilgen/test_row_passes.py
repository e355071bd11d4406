"""The passes that spare a CPU work along a row. `verify` compares the kernels that they give with the expressions."""

import pytest

from stencilgen.language import CENTRE, Field, X, Y, Z, delta, named, shift
from stencilgen.language.symbols import Quantity, access
from stencilgen.lowering.distribute_loops import distribute_loops
from stencilgen.lowering.idle_rows import Trigger, find_trigger
from stencilgen.lowering.print_body import print_body
from stencilgen.lowering.reuse_along_rows import reuse_along_rows

value, rate = Field("value", CENTRE, "1"), Field("rate", CENTRE, "1")
rare = access(Quantity("rare", "field", "1", CENTRE, mostly_zero=True))


def costly(field):
    return named("across", sum(shift(field, axis, side) ** 2 for axis in (Y, Z) for side in (-2, -1, 1, 2)))


def loops_of(result):
    assignments = {rate: result}
    return distribute_loops(print_body(assignments, {}, "", reuse_along_rows(assignments)), is_hot=True)


def test_a_costly_value_is_computed_once_where_its_loads_are_aligned():
    across = costly(value)
    west, east = shift(across, X, -1), shift(across, X, 1)
    assert reuse_along_rows({rate: west * east}) == {west: (across, 1), east: (across, -1)}


@pytest.mark.parametrize(("cells", "early", "late"), [((-1, 0), 1, 0), ((0, 2), 0, 1), ((-1, 1), 1, 1)])
def test_a_buffer_is_filled_as_far_beyond_the_row_as_it_is_read(cells, early, late):
    loops = loops_of(sum(shift(costly(value), X, n) for n in cells))
    assert (len(loops.kept), len(loops.costs), loops.early, loops.late) == (1, 2, early, late)


def test_a_long_loop_is_divided_and_nothing_is_computed_twice():
    fields = [Field(f"value_{n}", CENTRE, "1") for n in range(12)]
    one, all_twelve = loops_of(costly(value)), loops_of(sum(map(costly, fields)))
    assert len(one.costs) == 1
    assert max(all_twelve.costs) <= 100 < sum(all_twelve.costs) <= 12 * (one.costs[0] + 1)


def test_a_cheap_value_is_computed_again():
    assert reuse_along_rows({rate: delta(delta(value, X), X)}) == {}


def test_rows_are_passed_over_only_if_nothing_would_change():
    term = value * (shift(rare, X, -2) + shift(rare, Z, 1))
    assert find_trigger({rate: rate + term}) == Trigger("rare", [(0, 0), (1, 0)], -2, 0)
    assert find_trigger({rate: term}) is None
    assert find_trigger({rate: rate + term + value}) is None

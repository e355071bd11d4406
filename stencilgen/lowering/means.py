"""Kernels that keep running means in time: of each of a program's outputs, and of its state."""

from collections import defaultdict
from collections.abc import Sequence

from stencilgen.language.grid import Place
from stencilgen.language.nodes import named
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, Expr, Field, Parameter

has_means = Parameter("has_means", "1", 0)
has_state_mean = Parameter("has_state_mean", "1", 0)
mean_weight = Parameter("mean_weight", "1", 0, "the last step's share of the time that has been averaged")


def fields_of(name: str) -> tuple[str, str]:
    """The mean, and what rounding has left out of it."""
    return f"running_mean_{name}", f"running_rest_{name}"


def kernels(outputs: Sequence[tuple[str, Expr, Place, str]]) -> list[Kernel]:
    """For rows of name, value, place and units."""
    by_place: dict[Place, dict[Access, Expr]] = defaultdict(dict)
    for name, value, place, units in outputs:
        mean, rest = (Field(field, place, units) for field in fields_of(name))
        # Kahan's sum. Late in a run, a step changes a mean of 300 K by less than single precision holds.
        change = named("change", mean_weight * named("departure", value - mean) + rest)
        updated = named("updated", mean + change)
        by_place[place] |= {mean: updated, rest: change - named("taken", updated - mean)}
    return [Kernel(f"average_{place}s", assignments, has_means) for place, assignments in by_place.items()]


def state_kernels(state: Sequence[Access]) -> tuple[list[Kernel], list[Kernel]]:
    """Those that add the present state to its mean, and those that put the mean in its place."""
    by_place: dict[Place, dict[Access, Access]] = defaultdict(dict)
    for field in state:
        place = field.quantity.place
        assert place is not None
        by_place[place][field] = Field(f"state_mean_{field}", place, field.quantity.units)
    add, adopt = [], []
    for number, means in enumerate(by_place.values()):
        updated = {mean: mean + mean_weight * (field - mean) for field, mean in means.items()}
        add.append(Kernel(f"average_state_{number}", updated, has_state_mean))
        adopt.append(Kernel(f"adopt_state_mean_{number}", means, has_state_mean))
    return add, adopt

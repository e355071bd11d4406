"""Kernels that keep a running mean in time of each of a program's outputs."""

from collections import defaultdict
from collections.abc import Sequence

from stencilgen.language.grid import Place
from stencilgen.language.nodes import named
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, Expr, Field, Parameter

has_means = Parameter("has_means", "1", 0)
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

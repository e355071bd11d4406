"""The passes that make the arithmetic of a point cheaper."""

from stencilgen.lowering.hoist_factors import hoist_factors
from stencilgen.lowering.shorten_sums import shorten_sums
from stencilgen.lowering.specialise import Assignments


def optimise(assignments: Assignments) -> Assignments:
    """The same values, to rounding, from fewer operations."""
    return shorten_sums({target: hoist_factors(value) for target, value in assignments.items()})

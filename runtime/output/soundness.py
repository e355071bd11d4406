"""Keep what has overflowed out of the output file. A user's outputs and totals are not bounded by the state."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from runtime.errors import UnstableError
from runtime.output.fields import Gatherer
from runtime.stepping.solver import Solver

_CURE = 'Guard a division, root or logarithm with where or larger; for large numbers use numerics.precision = "double".'


class Soundness:
    """Every rank makes each call."""

    def __init__(self, solver: Solver, gatherer: Gatherer) -> None:
        self._solver, self._gatherer = solver, gatherer
        self._noted: set[str] = set()

    def _faults(self, kernel: str) -> tuple[bool, bool]:
        """Whether any value that would be written is infinite, and whether any is not a number."""
        solver, field = self._solver, self._solver.probe(kernel)
        own = [False, False]
        if not np.isfinite(solver.peaks(field)).all():
            for values in self._gatherer.shown_values(field):
                own = [own[0] or bool(np.isinf(values).any()), own[1] or bool(np.isnan(values).any())]
        infinite, missing = map(any, zip(*solver.comm.allgather(own), strict=True))
        return infinite, missing

    def check(self, time: float, totals: Mapping[str, float], say: Callable[[str], None]) -> None:
        manifest, enabled = self._solver.manifest, self._solver.enabled
        for output in (o for o in (*manifest.outputs, *manifest.maps) if o.origin and o.kernel in enabled):
            infinite, missing = self._faults(output.kernel)
            what = f"{output.origin}: the output '{output.name}'"
            if infinite:
                raise UnstableError(f"{what} is infinite in places at {time:g} s. {_CURE}")
            if missing and output.name not in self._noted:
                self._noted.add(output.name)
                say(f"Warning: {what} is not a number in places at {time:g} s, and is missing there. {_CURE}")
        for total in self._solver.manifest.totals:
            if total.origin and not math.isfinite(value := totals[total.name]):
                raise UnstableError(f"{total.origin}: the total '{total.name}' is {value} at {time:g} s. {_CURE}")

"""Means in time of the spec's outputs, which the generated kernels keep up on the device."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from runtime.case import Case
from runtime.output.fields import Gatherer
from runtime.output.layout import WIND, Piece, Variable
from runtime.output.product import Product
from runtime.output.wind import WindMaps
from runtime.stepping.clock import reached
from runtime.stepping.solver import Solver


def _mean_of(variable: Variable) -> Variable:
    long_name, attributes = f"mean of {variable.long_name}", {"cell_methods": "time: mean"}
    return replace(variable, name=f"{variable.name}_mean", long_name=long_name, attributes=attributes)


class Means(Product):
    """From `output.mean_from` to each record. Each step counts with its length and the state at its end."""

    def __init__(
        self, case: Case, solver: Solver, gatherer: Gatherer, outputs: Sequence[Variable], maps: WindMaps | None
    ) -> None:
        self._case, self._solver, self._gatherer, self._maps = case, solver, gatherer, maps
        self._start, self._time, self._span = case.output.mean_from or 0.0, 0.0, 0.0
        fields = solver.manifest.means.fields
        self._fields = {variable.name: fields[variable.name][0] for variable in outputs}
        self.saved_fields = [field for pair in fields.values() for field in pair]
        above_ground = [
            replace(wind, name=f"{wind.name}_agl", place="above ground", long_name=f"{wind.long_name} above ground")
            for wind in outputs
            if maps and wind.name in WIND
        ]
        self.variables = [_mean_of(variable) for variable in (*outputs, *above_ground)]

    def next_stop(self, time: float) -> float:
        return math.inf if reached(time, self._start) else self._start

    def observe(self, time: float, length: float) -> None:
        if length > 0 and reached(self._time, self._start):
            self._span += length
            self._solver.parameters["mean_weight"] = length / self._span
            self._solver.send_parameters()
            self._solver.run(self._solver.manifest.means.kernels)
        self._time = time

    def pieces(self) -> Iterator[Piece]:
        if self._span == 0:
            return
        for name, field in self._fields.items():
            yield from self._gatherer.pieces(f"{name}_mean", field)
            if self._maps and name in WIND:
                yield from self._maps.pieces_of(f"{name}_agl_mean", field)

    def save(self) -> dict[str, Any]:
        return {"start": self._start, "time": self._time, "span": self._span}

    def restore(self, saved: dict[str, Any]) -> None:
        self._time = saved["time"]
        if saved["start"] == self._start:
            self._span = saved["span"]
        elif self._start < self._time:
            raise self._case.error(
                "output.mean_from",
                f"the checkpoint's means start at {saved['start']:.10g} s. "
                f"Restore that, or start new means at {self._time:.10g} s or later.",
            )

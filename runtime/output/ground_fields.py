"""The spec's outputs that are computed on the ground. Each level has the mean under each of its columns."""

from collections.abc import Iterator

from runtime.output.fields import level_boxes
from runtime.output.layout import Piece, Variable
from runtime.output.product import Product
from runtime.stepping.solver import Solver


class GroundFields(Product):
    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._outputs = [output for output in solver.manifest.maps if output.kernel in solver.enabled]
        self.variables = [
            Variable(o.name, "ground", o.units, o.long_name, o.standard_name, solver.device.real) for o in self._outputs
        ]

    def pieces(self) -> Iterator[Piece]:
        solver = self._solver
        for output in self._outputs:
            values = solver.ground.read(solver.probe(output.kernel))
            for grid, box in zip(solver.tree.grids, level_boxes(solver.tree), strict=True):
                (_, j, i), (_, rows, columns) = box.start, grid.shape
                means = values.reshape(rows, -1, columns, values.shape[1] // columns).mean(axis=(1, 3), dtype=float)
                yield Piece(box.level, output.name, (j, i), means[j : j + box.shape[1], i : i + box.shape[2]])

"""The spec's outputs on the ground, such as the friction velocity."""

from collections.abc import Iterator, Sequence

import numpy as np

from runtime.mesh.grid import ABSENT
from runtime.mesh.tree import ground_in_cells
from runtime.output.fields import level_boxes
from runtime.output.layout import LevelBox, Piece, Variable
from runtime.output.product import Product
from runtime.output.sampling import Sampler
from runtime.stepping.solver import Solver
from stencilgen.manifest import Output


class GroundMaps(Product):
    """Each column's value is that of the finest cell that holds the ground at its middle."""

    def __init__(self, solver: Solver, outputs: Sequence[Output]) -> None:
        self._solver, self._outputs = solver, outputs
        self.variables = [
            Variable(o.name, "ground", o.units, o.long_name, o.standard_name, solver.device.real) for o in outputs
        ]
        self._maps = [(box, *self._map(box)) for box in level_boxes(solver.tree)]

    def _map(self, box: LevelBox) -> tuple[Sampler, np.ndarray]:
        """With the columns in which the level reaches the ground."""
        tree = self._solver.tree
        grid, last = tree.grids[box.level], tree.grids[-1]
        scale = 2 ** (last.level - box.level)
        rows, columns = (box.start[axis] + np.arange(box.shape[axis]) for axis in (1, 2))
        j, i = np.minimum(rows * scale + scale // 2, last.shape[1] - 1), columns * scale + scale // 2
        corners = [ground_in_cells(tree.site, tree.finest, last, j + a, i + b) for a in (0, 1) for b in (0, 1)]
        ground = np.mean(corners, axis=0)
        cubes = grid.cube_of(0, (ground / scale).astype(int)), grid.cube_of(1, rows)[:, None], grid.cube_of(2, columns)
        points = (ground.ravel(), np.repeat(j, len(i)) + 0.5, np.tile(i, len(j)) + 0.5)
        return Sampler(self._solver, points, "cell"), grid.state[cubes] != ABSENT

    def pieces(self) -> Iterator[Piece]:
        for output in self._outputs:
            field = self._solver.probe(output.kernel)
            for box, sampler, within in self._maps:
                values = np.where(within, sampler.values(field).reshape(within.shape), np.nan)
                yield Piece(box.level, output.name, box.start[1:], values)

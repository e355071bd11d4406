"""The products that a case asks for."""

from collections.abc import Iterator

from runtime.case import Case
from runtime.output.fields import Gatherer
from runtime.output.layout import Piece, Variable
from runtime.output.means import Means
from runtime.output.product import Product
from runtime.output.wind import Masts, WindMaps
from runtime.stepping.solver import Solver
from runtime.stepping.totals import total


class SpecOutputs(Product):
    """The fields and totals that the spec lists."""

    def __init__(self, solver: Solver, gatherer: Gatherer) -> None:
        self._solver, self._gatherer = solver, gatherer
        self.variables = [
            Variable(
                output.name,
                "corner" if output.on_corners else "cell",
                output.units,
                output.long_name,
                output.standard_name,
                solver.device.real,
            )
            for output in solver.manifest.outputs
        ]

    def pieces(self) -> Iterator[Piece]:
        for output in self._solver.manifest.outputs:
            yield from self._gatherer.pieces(output.name, self._solver.probe(output.kernel))

    def scalars(self) -> dict[str, float]:
        return {entry.name: total(self._solver, entry) for entry in self._solver.manifest.totals}


def products_of(case: Case, solver: Solver, gatherer: Gatherer) -> dict[str, Product]:
    """By the names under which checkpoints keep them."""
    wanted, outputs = case.output, SpecOutputs(solver, gatherer)
    maps = WindMaps(case, solver) if wanted.heights else None
    products = {
        "outputs": outputs,
        "maps": maps,
        "masts": Masts(case, solver) if wanted.masts else None,
        "means": Means(case, solver, gatherer, outputs.variables, maps) if wanted.mean_from is not None else None,
    }
    return {name: product for name, product in products.items() if product}

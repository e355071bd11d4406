"""The products that a case asks for."""

from collections.abc import Iterator

from runtime.assemble import Plan
from runtime.driver.product import Product
from runtime.output import Piece, Variable
from runtime.results.fields import Gatherer
from runtime.results.means import Means
from runtime.results.totals import total
from runtime.results.wind import Masts, WindMaps
from runtime.stepping.solver import Solver


class SpecOutputs(Product):
    """The fields and totals that the spec lists."""

    def __init__(self, solver: Solver, gatherer: Gatherer) -> None:
        self._solver, self._gatherer = solver, gatherer
        kernels = solver.manifest["kernels"]
        self.variables = [
            Variable(
                entry["name"],
                "corner" if kernels[entry["kernel"]]["writes"] == ["probe_corner"] else "cell",
                entry["units"],
                entry["long_name"],
                entry["standard_name"],
                solver.device.real,
            )
            for entry in solver.manifest["outputs"]
        ]

    def pieces(self) -> Iterator[Piece]:
        for entry in self._solver.manifest["outputs"]:
            yield from self._gatherer.pieces(entry["name"], self._solver.probe(entry["kernel"]))

    def scalars(self) -> dict[str, float]:
        return {entry["name"]: total(self._solver, entry) for entry in self._solver.manifest["totals"]}


def products_of(plan: Plan, solver: Solver, gatherer: Gatherer) -> dict[str, Product]:
    """By the names under which checkpoints keep them."""
    wanted, outputs = plan.case.output, SpecOutputs(solver, gatherer)
    maps = WindMaps(plan, solver) if wanted.heights else None
    products = {
        "outputs": outputs,
        "maps": maps,
        "masts": Masts(plan, solver) if wanted.masts else None,
        "means": Means(plan.case, solver, gatherer, outputs.variables, maps) if wanted.mean_from is not None else None,
    }
    return {name: product for name, product in products.items() if product}

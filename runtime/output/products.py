"""The products that a case asks for."""

from collections.abc import Iterator
from functools import partial

from runtime.case import Case
from runtime.mesh.roughness import Roughness
from runtime.output.above_ground import AboveGround
from runtime.output.fields import Gatherer
from runtime.output.ground_fields import GroundFields
from runtime.output.ground_maps import GroundMaps
from runtime.output.layout import Piece, Variable
from runtime.output.means import Means
from runtime.output.product import Product
from runtime.output.steadiness import Steadiness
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


def products_of(
    case: Case, solver: Solver, roughness: Roughness, crossing: float, gatherer: Gatherer
) -> dict[str, Product]:
    """By the names under which checkpoints keep them."""
    wanted, outputs = case.output, SpecOutputs(solver, gatherer)
    above_ground = partial(AboveGround, case, solver, roughness)
    # A user's own output keeps its name.
    taken = {o.name for o in (*solver.manifest.outputs, *solver.manifest.maps)} | {
        total.name for total in solver.manifest.totals
    }
    on_ground = [o for o in solver.manifest.ground_outputs if o.kernel in solver.enabled and o.name not in taken]
    scalars = [o for o in solver.manifest.outputs if o.name == "tke" and not o.on_corners]
    scalars = [o for o in scalars if taken.isdisjoint({f"{o.name}_agl", f"{o.name}_mast"})]
    maps = WindMaps(case, solver, above_ground, scalars) if wanted.heights else None
    products = {
        "outputs": outputs,
        "maps": maps,
        "ground": GroundMaps(solver, on_ground) if on_ground else None,
        "ground fields": GroundFields(solver) if solver.manifest.maps else None,
        "masts": Masts(case, solver, above_ground, scalars) if wanted.masts else None,
        "means": Means(case, solver, gatherer, outputs.variables, maps) if wanted.mean_from is not None else None,
        "steadiness": Steadiness(solver, above_ground, crossing) if case.time.steady else None,
    }
    return {name: product for name, product in products.items() if product}

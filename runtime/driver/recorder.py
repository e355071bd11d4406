"""The output file and the checkpoints of a run. Every rank makes each call; only the first touches a file."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path

from runtime.assemble import Plan
from runtime.driver.identity import identity, require_same
from runtime.driver.products import products_of
from runtime.driver.state import load_field, saved_pieces, state_of
from runtime.output import Checkpoint, Layout, MastSample, OutputFile, Piece, write_checkpoint
from runtime.output.layout import described_total
from runtime.results.fields import Gatherer
from runtime.stepping.clock import Clock
from runtime.stepping.solver import Solver
from runtime.text import printable


class Recorder:
    def __init__(self, plan: Plan, solver: Solver, path: Path) -> None:
        self.path, self._plan, self._solver, self._team = path, plan, solver, solver.team
        self._gatherer = Gatherer(solver)
        self.products = products_of(plan, solver, self._gatherer)
        self._fields = [state["field"] for state in state_of(solver)]
        self._fields += [field for product in self.products.values() for field in product.saved_fields]
        self._identity = identity(plan) | {"fields": sorted(self._fields)}
        self._file: OutputFile | None = None
        self._last_time: float | None = None

    def _layout(self) -> Layout:
        plan, site, products = self._plan, self._plan.tree.site, self.products.values()
        attributes = {
            "case": plan.completed_case.to_toml(),
            "cubes": plan.tree.cubes,
            "device": self._solver.device.hardware.name,
            "spec_hash": self._solver.manifest["spec_hash"],
        }
        return Layout(
            site.origin,
            self._gatherer.boxes,
            [variable for product in products for variable in product.variables],
            site.crs_wkt,
            [height for product in products for height in product.heights],
            [mast for product in products for mast in product.masts],
            attributes,
            [described_total(t["name"], t["units"], t["long_name"]) for t in self._solver.manifest["totals"]],
        )

    def create(self, say: Callable[[str], None]) -> None:
        if self._team.rank > 0:
            return _serve(self._gatherer.static_pieces())
        self._file = OutputFile.create(self.path, self._layout(), self._gatherer.static_pieces())
        if self._file.earlier_file:
            say(f"The earlier result is now {printable(self._file.earlier_file, 1000)}")

    def resume(self, time: float, say: Callable[[str], None]) -> None:
        if self._team.rank == 0:
            self._file = OutputFile.resume(self.path, time, self._layout())
            if self._file.earlier_file:
                say(f"The records after {time:g} s are kept in {printable(self._file.earlier_file, 1000)}")
        self._last_time = self._team.everyone(self._file.last_time if self._file else None)[0]

    def _samples(self) -> list[MastSample]:
        return [sample for product in self.products.values() for sample in product.take_samples()]

    def record(self, time: float) -> None:
        """Add the present state to the file, unless it is there already."""
        if time == self._last_time:
            return
        scalars = {name: value for product in self.products.values() for name, value in product.scalars().items()}
        samples = self._samples()
        pieces = (piece for product in self.products.values() for piece in product.pieces())
        if self._file:
            self._file.write_record(time, pieces, scalars, samples)
        else:
            _serve(pieces)
        self._last_time = time

    def checkpoint(self, clock: Clock) -> None:
        samples = self._samples()
        saved = {name: product.save() for name, product in self.products.items()}
        pieces = (piece for field in self._fields for piece in saved_pieces(self._solver, field))
        if self._file:
            self._file.write_mast_samples(samples)
            header = {"identity": self._identity, "clock": asdict(clock), "products": saved}
            write_checkpoint(self.path, header | {"fixed_step": self._plan.case.time.step}, pieces)
        else:
            _serve(pieces)

    def restore(self, checkpoint: Checkpoint) -> Clock:
        """Put a checkpoint's state on the device, and diagnose it."""
        require_same(self._plan.case, checkpoint, self._identity)
        for field in self._fields:
            load_field(self._solver, field, checkpoint)
        self._solver.run(self._solver.manifest["diagnose"])
        for name, product in self.products.items():
            product.restore(checkpoint.header["products"].get(name, {}))
        return Clock(**checkpoint.header["clock"])

    def close(self) -> None:
        if self._file:
            self._file.close()


def _serve(pieces: Iterable[Piece]) -> None:
    """Take part in a gathering whose pieces go to the first rank."""
    deque(pieces, maxlen=0)

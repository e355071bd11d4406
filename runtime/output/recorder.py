"""The output file and the checkpoints of a run. Every rank makes each call; only the first touches a file."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path

from runtime.case import Case
from runtime.output.checkpoint import Checkpoint, write_checkpoint
from runtime.output.fields import Gatherer
from runtime.output.identity import Identity, require_same
from runtime.output.layout import Layout, MastSample, Piece, described_total
from runtime.output.product import Product
from runtime.output.restart import load_field, saved_pieces
from runtime.output.soundness import Soundness
from runtime.output.steadiness import Steadiness
from runtime.output.writer import OutputFile
from runtime.stepping.clock import Clock
from runtime.stepping.solver import Solver
from runtime.stepping.state import state_of
from runtime.text import printable


class Recorder:
    def __init__(
        self,
        case: Case,
        identity: Identity,
        solver: Solver,
        path: Path,
        products: Callable[[Gatherer], dict[str, Product]],
    ) -> None:
        """`case` goes into the file, so its defaults should be filled in."""
        self.path, self._case, self._solver, self._comm = path, case, solver, solver.comm
        self._gatherer = Gatherer(solver)
        self.products = products(self._gatherer)
        self.steadiness = next((each for each in self.products.values() if isinstance(each, Steadiness)), None)
        self._fields = [state.field for state in state_of(solver)]
        self._fields += [field for product in self.products.values() for field in product.saved_fields]
        self._identity = identity | {"fields": sorted(map(solver.manifest.label, self._fields))}
        self._soundness = Soundness(solver, self._gatherer)
        self._say: Callable[[str], None] = lambda message: None
        self._file: OutputFile | None = None
        self._last_time: float | None = None

    def _layout(self) -> Layout:
        tree, site, products = self._solver.tree, self._solver.tree.site, self.products.values()
        attributes = {
            "case": self._case.to_toml(),
            "cubes": tree.cubes,
            "device": self._solver.device.hardware.name,
            "grid_north_bearing": math.degrees(site.north_angle),
            "spec_hash": self._solver.manifest.spec_hash,
            **self._attributes(),
        }
        return Layout(
            site.origin,
            self._gatherer.boxes,
            [variable for product in products for variable in product.variables],
            site.crs_wkt,
            [height for product in products for height in product.heights],
            [mast for product in products for mast in product.masts],
            attributes,
            [described_total(t.name, t.units, t.long_name) for t in self._solver.manifest.totals],
            start=self._case.atmosphere.start,
            mast_variables=[variable for product in products for variable in product.mast_variables],
            area=site.area,
        )

    def _attributes(self) -> dict[str, str | int]:
        return {name: value for product in self.products.values() for name, value in product.attributes().items()}

    def create(self, say: Callable[[str], None]) -> None:
        self._say = say
        if self._comm.rank > 0:
            return _serve(self._gatherer.static_pieces())
        self._file = OutputFile.create(self.path, self._layout(), self._gatherer.static_pieces())
        if self._file.earlier_file:
            say(f"The earlier result is now {printable(self._file.earlier_file, 1000)}")

    def resume(self, time: float, say: Callable[[str], None]) -> None:
        self._say = say
        if self._comm.rank == 0:
            self._file = OutputFile.resume(self.path, time, self._layout())
            if self._file.earlier_file:
                say(f"The records after {time:g} s are kept in {printable(self._file.earlier_file, 1000)}")
        self._last_time = self._comm.allgather(self._file.last_time if self._file else None)[0]

    def _samples(self) -> list[MastSample]:
        return [sample for product in self.products.values() for sample in product.take_samples()]

    def conclude(self, time: float) -> None:
        """Before the last record. A steady run's state becomes its answer."""
        if self.steadiness:
            self.steadiness.adopt_mean()
            for product in self.products.values():
                product.conclude(time)

    def record(self, time: float) -> None:
        """Add the present state to the file, unless it is there already."""
        if time == self._last_time:
            return
        scalars = {name: value for product in self.products.values() for name, value in product.scalars().items()}
        self._soundness.check(time, scalars, self._say)
        samples = self._samples()
        pieces = (piece for product in self.products.values() for piece in product.pieces())
        if self._file:
            self._file.write_record(time, pieces, scalars, samples, self._attributes())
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
            write_checkpoint(self.path, header | {"fixed_step": self._case.time.step}, pieces)
        else:
            _serve(pieces)

    def restore(self, checkpoint: Checkpoint) -> Clock:
        """Put a checkpoint's state on the device, and diagnose it."""
        require_same(self._case, checkpoint, self._identity)
        for field in self._fields:
            load_field(self._solver, field, checkpoint)
        self._solver.set_time(checkpoint.header["clock"]["time"])
        self._solver.run(self._solver.manifest.diagnose)
        for name, product in self.products.items():
            product.restore(checkpoint.header["products"].get(name, {}))
        return Clock(**checkpoint.header["clock"])

    def close(self) -> None:
        if self._file:
            self._file.close()


def _serve(pieces: Iterable[Piece]) -> None:
    """Take part in a gathering whose pieces go to the first rank."""
    deque(pieces, maxlen=0)

"""Turn the names of kernels into lists of operations, with the ghost exchanges and merging that they need."""

from collections.abc import Callable, Sequence
from typing import Any

from runtime.device.operation import Operation
from runtime.mesh.build import Merging
from runtime.schedule.halo_copy import HaloCopier
from runtime.schedule.halo_exchange import HaloExchange
from runtime.schedule.level import Level
from stencilgen.manifest import Kernel, Manifest, Stage


class Planner:
    """Each plan assumes that the one before it has run: the exchange keeps track of which ghosts that leaves fresh.

    `kernels` are those that are switched on, and `program` gives the compiled one for a name and a level.
    """

    def __init__(
        self,
        manifest: Manifest,
        kernels: dict[str, Kernel],
        program: Callable[[str, int], Any],
        levels: Sequence[Level],
        exchange: HaloExchange,
        copier: HaloCopier,
        merging: Merging,
        pooling: Merging,
    ) -> None:
        self._kernels, self._program, self._levels = kernels, program, levels
        self._exchange, self._copier, self._merging, self._pooling = exchange, copier, merging, pooling
        self._most_fields = manifest.most_fields
        self._overlaps = manifest.overlap > 0 and len(levels) > 1
        self._launches: dict[tuple[str, int], list[Operation]] = {}

    def on_every_level(self, names: Sequence[str]) -> list[Operation]:
        return self._in_turn(names, range(len(self._levels)))

    def substep(self, stage: Stage, level: int = 0) -> list[Operation]:
        """One on this level, with two on the next finer between its halves."""
        has_finer, operations = level + 1 < len(self._levels), []
        if self._overlaps and has_finer:
            operations += self._exchange.meet(self._carried(stage), level + 1)
            operations += self._in_turn(stage.meeting, [level + 1], self._overlaps)
        operations += self._in_turn(stage.opening, [level], self._overlaps)
        if has_finer:
            operations += self.substep(stage, level + 1) + self.substep(stage, level + 1)
        return operations + self._in_turn(stage.closing, [level], self._overlaps)

    def dry_run(self, stages: Sequence[Stage]) -> list[Operation]:
        """Every kind of operation that these stages take. It is not meant to be run."""
        fresh, operations = set(self._exchange.fresh), []
        for stage in stages:
            operations += self.on_every_level(stage.before) + self.substep(stage)
            operations += self.substep(stage) + self.on_every_level(stage.after)
        self._exchange.fresh = fresh
        return operations

    def _in_turn(self, names: Sequence[str], levels: Sequence[int], overlapping: bool = False) -> list[Operation]:
        operations = []
        fill = self._exchange.between_meetings if overlapping else self._exchange.before
        for name in (name for name in names if name in self._kernels):
            for level in levels:
                if (name, level) not in self._launches:
                    self._launches[name, level] = self._launches_of(name, level)
                operations += fill(self._kernels[name], level) + self._launches[name, level]
                self._exchange.ran(self._kernels[name], level)
        return operations

    def _launches_of(self, name: str, number: int) -> list[Operation]:
        kernel, level, operations = self._kernels[name], self._levels[number], []
        for rule, sums in kernel.samples.items():
            targets, sources = ([level.buffer(field) for field in fields] for fields in (sums, sums.values()))
            operations += self._copier.transfer(level.surface.samples[rule], targets, sources)
        for variant in kernel.arguments:
            operations += level.launch(self._program(name, number), name, variant)
            if variant == "gather" and level is self._levels[-1]:
                shared = [level.buffer(field) for field in kernel.shared]
                merging = self._pooling if kernel.pools else self._merging
                for first in range(0, len(shared), self._most_fields):
                    operations += self._copier.merge(merging, shared[first : first + self._most_fields])
        return operations

    def _carried(self, stage: Stage) -> list[str]:
        """The fields that a substep reads in the air before it has written them."""
        carried: set[str] = set()
        written: set[str] = set()
        for kernel in (self._kernels[name] for name in stage.substep if name in self._kernels):
            if kernel.region == "air":
                carried |= kernel.halo.keys() - written
                written |= set(kernel.writes)
        return sorted(carried)

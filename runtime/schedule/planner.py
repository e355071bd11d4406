"""Turn the names of kernels into lists of operations, with the ghost exchanges and merging that they need."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from runtime.device.operation import Operation
from runtime.mesh.build import Merging
from runtime.schedule.columns import Columns
from runtime.schedule.first_stage import Skipped
from runtime.schedule.halo_copy import HaloCopier
from runtime.schedule.halo_exchange import HaloExchange
from runtime.schedule.level import Level
from runtime.schedule.scalar_form import with_swap
from stencilgen.manifest import Kernel, Manifest, ScalarForm, Stage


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
        merging: Mapping[int, Merging],
        pooling: Mapping[int, Merging],
        columns: Columns,
    ) -> None:
        self._columns = columns
        self._kernels, self._program, self._levels = kernels, program, levels
        self._exchange, self._copier, self._merging, self._pooling = exchange, copier, merging, pooling
        self._manifest, self._most_fields = manifest, manifest.most_fields
        self._overlaps = manifest.overlap > 0 and len(levels) > 1
        self._launches: dict[tuple[str, int, bool], list[Operation]] = {}

    def on_every_level(self, names: Sequence[str], skipped: Skipped | None = None) -> list[Operation]:
        levels = (range(skipped.first_level(name) if skipped else 0, len(self._levels)) for name in names)
        return [operation for name, own in zip(names, levels, strict=True) for operation in self._in_turn([name], own)]

    def substep(self, stage: Stage, subcycles: bool = True, level: int = 0) -> list[Operation]:
        """One on this level. Between its halves the next finer level takes two if it `subcycles`, and else one."""
        has_finer, operations = level + 1 < len(self._levels), []
        if self._overlaps and has_finer:
            operations += self._exchange.meet(self._carried(stage), level + 1)
            operations += self._in_turn(stage.meeting, [level + 1], self._overlaps)
        operations += self._in_turn(stage.opening, [level], self._overlaps)
        if has_finer:
            for _ in range(1 + subcycles):
                operations += self.substep(stage, subcycles, level + 1)
        return operations + self._in_turn(stage.closing, [level], self._overlaps)

    def scalar_substep(self, form: ScalarForm, left: int, level: int = 0) -> list[Operation]:
        """As `substep`. With `left` counting down to 1, the swapped fields end in their own arrays."""
        swap = dict(zip(form.swapped, reversed(form.swapped), strict=True)) if left % 2 else None
        operations = self._in_turn(form.opening, [level], swap=swap)
        if level + 1 < len(self._levels):
            operations += self.scalar_substep(form, 2, level + 1) + self.scalar_substep(form, 1, level + 1)
        return operations + self._in_turn(form.closing, [level], swap=swap)

    def dry_run(self, stages: Sequence[Stage], between: Sequence[str]) -> list[Operation]:
        """Every kind of operation that these stages take, and the kernels `between` steps. It is not to be run."""
        fresh, operations = set(self._exchange.fresh), []
        for stage in stages:
            operations += (
                self._local(stage.before) + self.substep(stage) + self.substep(stage) + self._local(stage.after)
            )
            if (form := stage.scalar_form) and form.opening[0] in self._kernels:
                operations += self._local(form.before) + self.scalar_substep(form, 2)
                operations += self.scalar_substep(form, 1) + self._local(form.after)
        operations += self._local(between)
        self._exchange.fresh = fresh
        return operations

    def _local(self, names: Sequence[str]) -> list[Operation]:
        return self.on_every_level([name for name in names if self.is_local(name)])

    def _in_turn(
        self,
        names: Sequence[str],
        levels: Sequence[int],
        overlapping: bool = False,
        swap: Mapping[str, str] | None = None,
    ) -> list[Operation]:
        operations = []
        fill = self._exchange.between_meetings if overlapping else partial(self._exchange.before, swap=swap)
        for name in (name for name in names if name in self._kernels):
            if not self.is_local(name):
                operations += self._on_whole_columns(name)
                continue
            kernel = with_swap(self._manifest, self._kernels[name], swap) if swap else self._kernels[name]
            for level in levels:
                if (key := (name, level, bool(swap))) not in self._launches:
                    self._launches[key] = self._launches_of(name, kernel, level)
                operations += fill(kernel, level) + self._launches[key]
                self._exchange.ran(kernel, level)
        return operations

    def is_local(self, name: str) -> bool:
        return name not in self._kernels or self._kernels[name].is_local

    def _on_whole_columns(self, name: str) -> list[Operation]:
        kernel, levels = self._kernels[name], range(len(self._levels) * (self._kernels[name].region != "ground"))
        operations = [operation for level in levels for operation in self._exchange.before(kernel, level)]
        launches = (self._launches_of(name, kernel, level) for level in levels)
        operations += self._columns.operations(name, self._program(name, 0), launches)
        for level in levels:
            self._exchange.ran(kernel, level)
        return operations

    def _launches_of(self, name: str, kernel: Kernel, number: int) -> list[Operation]:
        level, operations = self._levels[number], []
        for rule, sums in kernel.samples.items():
            targets, sources = ([level.buffer(field) for field in fields] for fields in (sums, sums.values()))
            operations += self._copier.transfer(level.surface.samples[rule], targets, sources)
        for variant in kernel.arguments:
            operations += level.launch(self._program(name, number), name, variant, kernel=kernel)
            if variant == "gather" and number in self._merging:
                shared = [level.buffer(field) for field in kernel.shared]
                merging = (self._pooling if kernel.pools else self._merging)[number]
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

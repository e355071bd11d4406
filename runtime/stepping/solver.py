"""The model on the device: runs lists of kernels over the levels, and takes steps."""

import ctypes
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from runtime.device.crew import Crew, can_crew
from runtime.device.device import Device
from runtime.device.operation import Operation, run_all
from runtime.kernels import Json
from runtime.mesh.build import Tree, build_patches, plan_merging
from runtime.mesh.grid import CELL, CORNER
from runtime.stepping.clock import settling_substeps, substeps_in
from runtime.stepping.exchange import Exchange, Fresh
from runtime.stepping.level import Level, place_of
from runtime.stepping.movement import Mover
from runtime.stepping.planner import Planner
from runtime.stepping.routine import Routine, batches, slab_sizes
from runtime.stepping.wavefront import Wavefront
from runtime.team import Team

_SEGMENTS_TO_A_PEAK = 256
_SUBSTEP_PHASES = ("meeting", "opening", "closing")
_FITTED_PHASES = ("before", "opening", "closing")


class Solver:
    """`parameters` may be changed between calls; those of time are set by `step`.

    On the levels in `fitted`, the stencils of the stages are compiled for this very mesh. With `in_crew`, steps
    are taken by a crew if the device can have one.
    """

    def __init__(
        self,
        device: Device,
        team: Team,
        manifest: Json,
        tree: Tree,
        parameters: dict[str, float],
        fitted: Sequence[int],
        in_crew: bool = False,
    ) -> None:
        self.device, self.team, self.manifest, self.tree = device, team, manifest, tree
        self.parameters = parameters
        parameters["has_levels"] = float(len(tree.grids) > 1)
        #: Queues a list of operations. A profiler puts its own here.
        self.queue: Callable[[Sequence[Operation]], None] = run_all
        self.enabled = [name for name, k in manifest["kernels"].items() if not k["when"] or parameters[k["when"]]]
        written = {place_of(manifest, f) for name in self.enabled for f in manifest["kernels"][name]["writes"]}
        places = sorted({CELL, CORNER, *written})

        patches = build_patches(tree, team.rank, has_faces=len(places) > 2, overlap=manifest["overlap"])
        merges = tree.merges()
        merging = plan_merging(team, merges, patches[-1], manifest["merge_stiffness"])
        pools = any(manifest["kernels"][name]["pools"] for name in self.enabled)
        pooling = plan_merging(team, merges, patches[-1], None) if pools else merging
        self.levels = [
            Level(device, manifest, patch, merging.spare_slots if patch is patches[-1] else 0) for patch in patches
        ]
        self.mover = Mover(device, team)
        self.exchange = Exchange(team, manifest, self.levels, self.mover, places)

        self._wants_crew = in_crew and can_crew(device, team)
        self._crew: Crew | None = None
        self._has_settled = False
        self._strides = {level: (patches[level].window.stride_y, patches[level].window.plane) for level in fitted}
        apart = {} if self._wants_crew else self._strides
        staged = {name for stage in manifest["stages"] for phase in _FITTED_PHASES for name in stage[phase]}
        hot = [n for n in self.enabled if n in staged and any(manifest["kernels"][n]["halo_in_half_cells"].values())]
        self._general = device.build_each([n for n in self.enabled if n not in hot or len(apart) < len(patches)])
        self._fitted = {level: dict.fromkeys(hot, device.build(hot, strides)) for level, strides in apart.items()}
        kernels = {name: manifest["kernels"][name] for name in self.enabled}
        self._planner = Planner(
            manifest, kernels, self.program, self.levels, self.exchange, self.mover, merging, pooling
        )
        self._recorded: dict[Hashable, tuple[Routine, set[Fresh]]] = {}
        self._wavefront = Wavefront(self.levels, team)
        self._peaks: dict[str, tuple[list[Operation], Any, list[int]]] = {}

    def _form_crew(self) -> Crew:
        """It learns its launches from a step that is planned and not taken."""
        stages = [*filter(None, [self.manifest["settling"]]), *self.manifest["stages"]]
        samples = self._planner.rehearsal(stages)
        names = {name for stage in stages for phase in ("before", *_SUBSTEP_PHASES, "after") for name in stage[phase]}
        # Movement comes last, so that its macros cannot meet a user's names.
        sources = [*(name for name in self.enabled if name in names), "movement"]
        strides = {stride for pair in self._strides.values() for stride in pair}
        return Crew(self.device, self._wavefront.in_plain_order(samples), sources, strides)

    def program(self, name: str, level: int) -> Any:
        return self._fitted.get(level, {}).get(name) or self._general[name]

    def send_parameters(self) -> None:
        for level in self.levels:
            level.set_parameters(self.parameters)

    def _replay(self, what: Hashable, plan: Callable[[], list[Operation]], in_waves: bool) -> None:
        """What is launched depends only on which ghosts are fresh, so each situation is planned once."""
        key = (what, frozenset(self.exchange.fresh))
        if key not in self._recorded:
            orders = self._wavefront.orders(plan(), slab_sizes(self.device.cache_values)) if in_waves else [plan()]
            if self._crew and in_waves:
                orders = [self._crew.join(order) for order in orders]
            routine = Routine(orders, self.device.queue.finish, self.team)
            self._recorded[key] = routine, set(self.exchange.fresh)
            _release_heap()
        routine, fresh = self._recorded[key]
        self.exchange.fresh = set(fresh)
        routine.run(self.queue)

    def _substeps(self, stage: Json, count: int) -> None:
        kernels = tuple(tuple(stage[phase]) for phase in _SUBSTEP_PHASES)

        def plan() -> list[Operation]:
            return [operation for _ in range(count) for operation in self._planner.substep(stage)]

        self._replay((kernels, count), plan, in_waves=True)

    def run(self, names: Sequence[str]) -> None:
        """Each kernel in turn, on every level."""
        # These gain less from waves than substeps do, and only a crew's launches are cheap enough.
        in_waves = self._crew is not None and len(names) > 1
        self._replay(tuple(names), lambda: self._planner.on_every_level(names), in_waves)

    def step(self, time: float, length: float, longest_substep: float) -> None:
        """Advance a state on which the diagnosing kernels have run. The substep is that of level 0."""
        if self._wants_crew and self._crew is None:
            self._crew = self._form_crew()
            self._recorded.clear()
        if time == 0 and self.manifest["settling"] and not self._has_settled:
            self._settle(self.manifest["settling"], longest_substep)
            self._has_settled = True
        for stage in self.manifest["stages"]:
            span = stage["fraction"] * length
            taken, needed = substeps_in(stage, length, longest_substep)
            self.parameters.update(
                time=time,
                step_length=length,
                stage_length=span,
                substep_length=span / taken,
                substep_share=taken / needed,
            )
            self.send_parameters()
            self.run(stage["before"])
            for count in batches(taken, len(self.levels)):
                self._substeps(stage, count)
            self.run(stage["after"])

    def _settle(self, stage: Json, substep: float) -> None:
        count = settling_substeps(stage, self.tree.grids[0])
        self.parameters.update(stage_length=count * substep, substep_length=substep, substep_share=1)
        self.send_parameters()
        self.run(stage["before"])
        self._substeps(stage, 1)
        # A wind that meets no ground has nothing to settle.
        if self._has_stirred(stage["closing"][-1]):
            for batch in batches(count - 1, len(self.levels)):
                self._substeps(stage, batch)
        self.run([*stage["after"], *self.manifest["diagnose"]])

    def _has_stirred(self, name: str) -> bool:
        fields = self.manifest["kernels"][name]["writes"]
        return any(self.team.everyone(any(self.peaks(field).any() for field in fields)))

    def peaks(self, field: str) -> np.ndarray:
        """The largest magnitude on each level, among this rank's points. NaN if there is one."""
        if field not in self._peaks:
            rows = [level.rows(("exact", (place_of(self.manifest, field),))) for level in self.levels]
            batch = self.device.batch(_SEGMENTS_TO_A_PEAK)
            starts = np.cumsum([0, *(-(-len(slots) // batch) for _, slots, _ in rows)]).tolist()
            results, operations = self.device.zeros(starts[-1]), []
            for level, (segments, slots, _), first in zip(self.levels, rows, starts, strict=False):
                arguments = [segments, level.buffer(field), results, first]
                operations += self.device.along_list(self.mover.program, "largest", len(slots), arguments, batch)
            self._peaks[field] = operations, results, starts
        operations, results, starts = self._peaks[field]
        self.queue(operations)
        parts = np.split(self.device.read(results, [starts[-1]]), starts[1:-1])
        return np.array([part.max(initial=0) for part in parts], np.float64)

    def probe(self, name: str) -> str:
        """Run a kernel that writes one field, and give that field's name."""
        self.run([name])
        return str(self.manifest["kernels"][name]["writes"][0])


def _release_heap() -> None:
    """Planning makes and frees masks of the mesh's size, which glibc would keep for the rest of the run."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)

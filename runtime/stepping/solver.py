"""The model on the device: runs lists of kernels over the levels, and takes steps."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache, partial
from itertools import chain, groupby
from typing import TYPE_CHECKING, Any
from weakref import WeakMethod

import numpy as np

from runtime.communicator import Communicator
from runtime.device.device import Device
from runtime.device.operation import Operation, run_all
from runtime.device.persistent_kernel import PersistentKernel, can_persist
from runtime.mesh.build import Tree, build_patches, plan_merging
from runtime.mesh.ghosts import ZONE
from runtime.mesh.grid import CELL, CORNER, Grid
from runtime.schedule.columns import Columns
from runtime.schedule.first_stage import Skipped, skipped_kernels
from runtime.schedule.halo_copy import HaloCopier
from runtime.schedule.halo_exchange import HaloExchange
from runtime.schedule.idle_kernels import idle_kernels, watched_fields
from runtime.schedule.launch_sequence import batches
from runtime.schedule.level import Level, place_of
from runtime.schedule.ordering import Ordering
from runtime.schedule.planner import Planner
from runtime.schedule.replay import Replays
from runtime.schedule.rows import Computed
from runtime.schedule.scalar_form import least_substeps
from runtime.stepping.peaks import Part, Peaks
from stencilgen.manifest import Manifest, ScalarForm, Stage
from stencilgen.substeps import longest_step, substeps_in

if TYPE_CHECKING:
    from runtime.schedule.ground import Ground

#: The work of about five steps. Waves too long to settle in so many are too smooth to leave eddies.
_MOST_SETTLING_SUBSTEPS = 512


def settling_substeps(stage: Stage, grid: Grid, parameters: Mapping[str, float]) -> int:
    """Between closed ends, the longest wave is twice as long as the domain."""
    axes = [axis for axis in range(3) if grid.shape[axis] > 1] or [0]
    longest_wave = max((2 - grid.periodic[axis]) * grid.shape[axis] * grid.spacing[axis] for axis in axes)
    is_implicit = parameters.get("has_implicit_sound")
    cells = longest_wave / (grid.least_width if is_implicit else min(grid.spacing[axis] for axis in axes))
    return min(math.ceil(stage.fraction * cells), _MOST_SETTLING_SUBSTEPS)


class Solver:
    """`parameters` may be changed between calls; those of time are set by `step`.

    On the levels in `fitted`, the stencils of the stages are compiled for this very mesh. With `persistent`, steps
    are taken by a persistent kernel if the device allows it, or on a GPU by fused ones.
    """

    def __init__(
        self,
        device: Device,
        comm: Communicator,
        manifest: Manifest,
        tree: Tree,
        parameters: dict[str, float],
        fitted: Sequence[int],
        persistent: bool = False,
    ) -> None:
        self.device, self.comm, self.manifest, self.tree = device, comm, manifest, tree
        self.parameters = parameters
        parameters["has_levels"] = float(len(tree.grids) > 1)
        #: Queues a list of operations. A profiler puts its own here, and is given them in their plain order.
        self.queue: Callable[[Sequence[Operation]], None] = run_all
        written = {
            place_of(manifest, f) for name in manifest.enabled(parameters) for f in manifest.kernels[name].writes
        }
        places = sorted({CELL, CORNER, *written})

        patches = build_patches(tree, comm.rank, has_faces=len(places) > 2, overlap=manifest.overlap)
        for patch in patches:
            patch.has_changing_sides = bool(parameters.get("has_changing_sides"))
        merges = {grid.level: tree.merges(grid.level) for grid in tree.cutting}
        merging = {n: plan_merging(comm, own, patches[n], manifest.merge_stiffness) for n, own in merges.items()}
        # Local steps are a few substeps long.
        has_form = any(stage.scalar_form for stage in manifest.stages) and not parameters.get("has_local_steps")
        self._least_scalar = least_substeps(patches, device.schedule_name, comm) if has_form else math.inf
        parameters["has_scalar_sound"] = float(self._least_scalar < longest_step(1))
        for kind in ("explicit", "implicit"):
            parameters[f"has_{kind}_scalar_sound"] = parameters["has_scalar_sound"] * parameters[f"has_{kind}_sound"]
        self.enabled = manifest.enabled(parameters)
        self._reads_time = any(manifest.kernels[name].reads_time for name in self.enabled)
        pools = any(manifest.kernels[name].pools for name in self.enabled)
        pooling = {n: plan_merging(comm, own, patches[n], None) for n, own in merges.items()} if pools else merging
        self.levels = [
            Level(device, manifest, patch, merging[n].spare_slots if n in merging else 0)
            for n, patch in enumerate(patches)
        ]
        self._persists = persistent and can_persist(device, comm)
        self.copier = HaloCopier(device, comm, shares_memory=self._persists)
        self.exchange = HaloExchange(comm, manifest, self.levels, self.copier, places)
        if parameters["has_scalar_sound"]:
            for level, ghosts in zip(self.levels, self.exchange.plans(CORNER, ZONE), strict=True):
                level.zone_corners = ghosts.read

        self._has_settled, self._subcycles = False, True
        #: The time from which the last step began.
        self.step_start = 0.0
        #: The times and values of the parameters that follow a table.
        self.series: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._strides = {level: (patches[level].window.stride_y, patches[level].window.plane) for level in fitted}
        apart = {} if self._persists else self._strides
        staged = {name for stage in manifest.stages for name in stage.kernels if name not in stage.after}
        hot = [n for n in self.enabled if n in staged and any(manifest.kernels[n].halo.values())]
        self._general = device.build_each([n for n in self.enabled if n not in hot or len(apart) < len(patches)])
        self._fitted = {level: dict.fromkeys(hot, device.build(hot, strides)) for level, strides in apart.items()}
        kernels = {name: manifest.kernels[name] for name in self.enabled}
        self._columns = Columns(comm, tree, self.levels, self.copier, kernels)
        self._planner = Planner(
            manifest, kernels, self.program, self.levels, self.exchange, self.copier, merging, pooling, self._columns
        )
        self._skippable = skipped_kernels(manifest, kernels)
        #: A step is cheaper while these are zero.
        self.watched = self._watched = watched_fields(manifest, kernels)
        self._idle_kernels = cache(partial(idle_kernels, manifest, kernels))
        self._ordering = Ordering(device, comm, self.levels, persistent and device.schedule_name == "gpu")
        self.replays = Replays(device, comm, self.exchange, self._ordering)
        self._peaks: dict[tuple[str, ...], Peaks] = {}

    def _build_persistent(self) -> PersistentKernel:
        """It learns its launches from a step that is planned and not taken."""
        stages = [*filter(None, [self.manifest.settling]), *self.manifest.stages]
        between = [*self.manifest.diagnose, *(limit.kernel for limit in self.manifest.limits)]
        samples = self._planner.dry_run(stages, between)
        samples += [one for peaks in self._peaks.values() for own in peaks.operations for one in own]
        names = {*between, *(name for stage in stages for name in stage.kernels)}
        # The halo copies come last, so that their macros cannot meet a user's names.
        sources = [*(name for name in self.enabled if name in names), "halo_copy"]
        strides = {stride for pair in self._strides.values() for stride in pair}
        self.comm.before_waiting = WeakMethod(self.device.flush)
        return PersistentKernel(self.device, samples, sources, strides)

    def program(self, name: str, level: int) -> Any:
        return self._fitted.get(level, {}).get(name) or self._general[name]

    @property
    def ground(self) -> "Ground":
        return self._columns.ground

    def is_on_ground(self, field: str) -> bool:
        return self.manifest.quantities[field].source == "ground"

    def send_parameters(self, to_endings: bool = True) -> None:
        if self._columns.has_ground:
            self.ground.set_parameters(self.parameters)
        for level in self.levels:
            level.set_parameters(self.parameters, self._subcycles, to_endings)

    def _note_time(self, time: float) -> None:
        self.parameters["time"] = time
        self.parameters.update({name: float(np.interp(time, *table)) for name, table in self.series.items()})

    def set_time(self, time: float) -> None:
        """The parameters are not sent if no kernel reads the time."""
        self._note_time(time)
        if self.series or self._reads_time:
            self.send_parameters()

    def _replay(self, what: Hashable, plan: Callable[[], list[Operation]], in_waves: bool) -> None:
        sequence = self.replays.sequence(what, plan, in_waves)
        if self.queue is run_all:
            sequence.run()
        else:
            self.queue(sequence.operations)

    def _form_of(self, stage: Stage, substeps: int) -> ScalarForm | None:
        return stage.scalar_form if self.parameters["has_scalar_sound"] and substeps > self._least_scalar else None

    def _substeps(self, stage: Stage, form: ScalarForm | None, count: int, left: int, level: int = 0) -> None:
        """So many of those that are `left`, on the levels from this one."""

        def plan() -> list[Operation]:
            if form:
                return [each for n in range(count) for each in self._planner.scalar_substep(form, left - n)]
            return [each for _ in range(count) for each in self._planner.substep(stage, self._subcycles, level)]

        kernels = tuple((*form.opening, *form.closing) if form else (*stage.meeting, *stage.substep))
        self._replay((kernels, count, left % 2 if form else None, self._subcycles, level), plan, in_waves=True)

    def _with_needs(self, names: Sequence[str]) -> list[str]:
        return [each for name in names for each in (*self.manifest.kernels[name].needs, name)]

    def run(self, names: Sequence[str], skipped: Skipped | None = None) -> None:
        """Each kernel in turn, on every level."""
        for is_local, group in groupby(self._with_needs(names), self._planner.is_local):
            part = tuple(group)
            # These gain less from waves than substeps do, and only a persistent kernel's launches are cheap enough.
            in_waves = self._ordering.persistent is not None and len(part) > 1 and is_local
            self._replay((part, skipped), partial(self._planner.on_every_level, part, skipped), in_waves)

    def step(self, time: float, length: float, longest_substep: float, two_stage_levels: int = 0) -> None:
        """Advance a state on which the diagnosing kernels have run.

        The substep is that of level 0. The coarsest `two_stage_levels` take no first stage.
        """
        self.run(self.begin_step(time, length, longest_substep, two_stage_levels, frozenset()))

    def begin_step(
        self, time: float, length: float, longest_substep: float, two_stage_levels: int, zeros: frozenset[str]
    ) -> list[str]:
        """As `step`, up to the kernels that it gives. Those can share a pass over the mesh with what follows.

        The `watched` fields among `zeros` are zero in all the air.
        """
        if self._persists and self._ordering.persistent is None:
            self._ordering.persistent = self._build_persistent()
            self.replays.forget()
        if time == 0 and self.manifest.settling and not self._has_settled:
            self._settle(self.manifest.settling, longest_substep)
            self._has_settled = True
        self.step_start, ending = time, list[str]()
        # At the start nothing has had the chance to grow, and a series may change what a kernel gives.
        idle = self._idle_kernels(zeros if time > 0 and not self.series else frozenset())
        self.watched = [name for name in self._watched if zeros or any(name in s.dormant for s in self.manifest.stages)]
        self._note_time(time)
        for number, stage in enumerate(self.manifest.stages):
            is_shared = self.queue is run_all and all(self._has_own_parameters(name) for name in ending)
            if not is_shared:
                self.run(ending, self._skipped(number, two_stage_levels, ending, []))
                ending = []
            substeps = substeps_in(stage, length, longest_substep)
            self._subcycles = not (stage.single_substep and stage.substep)
            self.parameters.update(
                step_length=length,
                stage_length=substeps.stage_length,
                substep_length=substeps.length,
                substep_share=substeps.share,
            )
            form = self._form_of(stage, substeps.taken)
            before = [name for name in (form or stage).before if name not in idle[number]]
            self.send_parameters(to_endings=False)
            self.run([*ending, *before], self._skipped(number, two_stage_levels, ending, before))
            for level in self.levels:
                level.pass_on_parameters()
            done = 0
            for count in batches(substeps.taken, len(self.levels)):
                self.set_time(time + (done + count / 2) * substeps.length)
                self._substeps(stage, form, count, substeps.taken - done, two_stage_levels * (number == 0))
                done += count
            self.set_time(time + stage.fraction * length)
            ending = [name for name in (form or stage).after if name not in idle[number]]
        return ending

    def _has_own_parameters(self, name: str) -> bool:
        return name in self.manifest.endings and self._planner.is_local(name)

    def _skipped(self, stage: int, levels: int, ending: list[str], before: list[str]) -> Skipped | None:
        """Of the kernels that end the stage before this one, and those that begin it."""
        if not levels or stage > 1:
            return None
        first, second = self._skippable
        return Skipped(first if stage == 0 else first.intersection(ending) | second.intersection(before), levels)

    def _settle(self, stage: Stage, substep: float) -> None:
        left = settling_substeps(stage, self.tree.grids[0], self.parameters)
        self.parameters.update(stage_length=left * substep, substep_length=substep, substep_share=1)
        self.send_parameters()
        form = self._form_of(stage, left)
        self.run((form or stage).before)
        for number, count in enumerate([1, *batches(left - 1, len(self.levels))]):
            # A wind that meets no ground has nothing to settle.
            if number == 1 and self.is_zero(self.manifest.kernels[(form or stage).closing[-1]].writes):
                break
            self._substeps(stage, form, count, left)
            left -= count
        self.run([*(form or stage).after, *self.manifest.diagnose])

    def is_zero(self, fields: Sequence[str]) -> bool:
        """On every rank."""
        return not any(self.comm.allgather(self.all_peaks(fields).any()))

    def _rows_of(self, field: str) -> list[Part]:
        """For each level. The ground counts as the last's."""
        if self.is_on_ground(field):
            nothing = Part(None, np.empty(0), np.empty(0), None)
            return [nothing] * (len(self.levels) - 1) + [Part(*self.ground.rows, self.ground.buffer(field))]
        rows = Computed(place_of(self.manifest, field))
        return [Part(*level.rows(rows), level.buffer(field)) for level in self.levels]

    def peaks(self, field: str) -> np.ndarray:
        """The largest magnitude on each level, among this rank's points. NaN if there is one."""
        return self.all_peaks([field])[0]

    def _peaks_of(self, fields: tuple[str, ...]) -> Peaks:
        if fields not in self._peaks:
            self._peaks[fields] = Peaks(
                self.device, self.copier.program, [*map(self._rows_of, fields)], len(self.levels)
            )
        return self._peaks[fields]

    def all_peaks(self, fields: Sequence[str], probes: Sequence[str] = (), first: Sequence[str] = ()) -> np.ndarray:
        """As `peaks`, in one read: a row for each field, and then for what each of the kernels `probes` writes.

        The kernels `first` run before, in the same pass over the mesh.
        """
        measured = (*fields, *(self.manifest.kernels[name].writes[0] for name in probes))
        peaks, before = self._peaks_of(measured), [*([] for _ in fields), *(self._with_needs([n]) for n in probes)]
        first = self._with_needs(first)

        def plan() -> list[Operation]:
            operations = self._planner.on_every_level(first)
            for names, measuring in zip(before, peaks.operations, strict=True):
                operations += self._planner.on_every_level(names) + measuring
            return operations

        is_local = all(map(self._planner.is_local, chain(first, *before))) and not any(map(self.is_on_ground, measured))
        in_waves = is_local and self._ordering.persistent is not None
        self._replay((tuple(fields), tuple(probes), tuple(first)), plan, in_waves)
        return peaks.read()

    def probe(self, name: str) -> str:
        """Run a kernel that writes one field, and give that field's name."""
        self.run([name])
        return self.manifest.kernels[name].writes[0]

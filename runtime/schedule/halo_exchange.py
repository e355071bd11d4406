"""Fill ghost values just before a kernel reads them, and only if they are out of date."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from runtime.communicator import Communicator
from runtime.device.operation import Operation
from runtime.mesh.ghosts import CLOSE, FAR, NEAR, ROUND, WIDE, ZONE, Ghosts, plan_ghosts
from runtime.mesh.grid import CELL, CORNER, Triple
from runtime.schedule.halo_copy import HaloCopier
from runtime.schedule.level import Level, place_of
from stencilgen.manifest import Kernel, Manifest

#: An array whose ghosts are up to date: its name, the step that filled them, the level and the reach.
Fresh = tuple[str, str, int, str]
_SHARE, _PROLONG = "share", "prolong"
#: Prolongs again only what the level's own kernels ran over. As `Fresh`, it says that the rest still holds.
_MEND = "mend"
#: With the ghosts of one reach, these are filled too.
_COVERED = {
    NEAR: (NEAR,),
    CLOSE: (NEAR, CLOSE),
    FAR: (NEAR, CLOSE, FAR),
    WIDE: (NEAR, WIDE),
    ZONE: (ZONE,),
    ROUND: (ROUND,),
}


class HaloExchange:
    """Every rank makes the same calls, so that the messages that they plan and send pair up."""

    def __init__(
        self, comm: Communicator, manifest: Manifest, levels: list[Level], copier: HaloCopier, places: list[Triple]
    ) -> None:
        self._comm, self._manifest, self._levels, self._copier = comm, manifest, levels, copier
        self._places = places
        self._plans: dict[tuple[Triple, str], list[Ghosts]] = {}
        self._operations: dict[tuple[tuple[str, ...], tuple[str, ...], str, int, str], list[Operation]] = {}
        self.fresh: set[Fresh] = set()

    def _array(self, name: str) -> str:
        return self._manifest.quantities[name].array

    def plans(self, place: Triple, reach: str) -> list[Ghosts]:
        if (place, reach) not in self._plans:
            patches, weights = [level.patch for level in self._levels], self._manifest.level_weights
            self._plans[place, reach] = plan_ghosts(self._comm, patches, place, reach, self._places, weights)
        return self._plans[place, reach]

    def before(self, kernel: Kernel, level: int, swap: Mapping[str, str] | None = None) -> list[Operation]:
        """With `swap`, the finer level has those fields the other way round."""
        readers = {place_of(self._manifest, name) for name in kernel.writes}
        wanted: dict[tuple[Triple, str], list[str]] = defaultdict(list)
        for name, halves in kernel.halo.items():
            place = place_of(self._manifest, name)
            near = halves == 1 and (readers == {CELL} or (readers == {CORNER} and place == CELL))
            reach = NEAR if near else CLOSE if halves <= 2 else FAR
            if kernel.region in ("boundary", "interior") and place == CELL:
                reach = ROUND
            elif kernel.region == "boundary":
                reach = ZONE
            if halves:
                wanted[place, reach].append(name)
        return [op for (_, reach), names in wanted.items() for op in self.fill(names, level, reach, swap)]

    def fill(self, names: list[str], level: int, reach: str, swap: Mapping[str, str] | None = None) -> list[Operation]:
        """Bring the ghosts of fields that share a place up to date on a level."""
        if reach not in (NEAR, ZONE, ROUND):
            every = range(len(self._levels))
            steps = [*((_SHARE, n) for n in reversed(every)), *((_PROLONG, n) for n in every[1 : level + 1])]
        elif level > 0 and place_of(self._manifest, names[0]) == CORNER:
            steps = [(_SHARE, level), (_SHARE, level - 1), (_PROLONG, level)]
        elif level + 1 < len(self._levels) and sum(place_of(self._manifest, names[0])) == 1:
            # The finer faces that this level takes the mean of may be another rank's.
            steps = [(_SHARE, level + 1), (_SHARE, level)]
        elif self._needs_finer_ghosts(names, level):
            swapped = [(swap or {}).get(name, name) for name in names]
            return self.fill(swapped, level + 1, reach) + self._step(names, _SHARE, level, reach, swap)
        else:
            steps = [(_SHARE, level)]
        return [op for step, n in steps for op in self._step(names, step, n, reach, swap)]

    def _needs_finer_ghosts(self, names: list[str], level: int) -> bool:
        """A cut cell also takes values from above its own finer cells, and those may be another rank's."""
        is_cut = self._levels[level].patch.grid.has_coarse_ground and level + 1 < len(self._levels)
        return is_cut and place_of(self._manifest, names[0]) == CELL

    def between_meetings(self, kernel: Kernel, level: int) -> list[Operation]:
        """As `before`, for a level that integrates its ghosts: the coarser level is at another time."""
        return self._share([name for name, halves in kernel.halo.items() if halves], level)

    def meet(self, names: list[str], level: int) -> list[Operation]:
        """Give a level the ghosts that it will integrate, and those that they read."""
        operations = self._share(names, level - 1)
        return operations + [op for alike in self._by_place(names) for op in self._step(alike, _PROLONG, level, WIDE)]

    def _share(self, names: list[str], level: int) -> list[Operation]:
        operations = []
        for alike in self._by_place(names):
            reach = WIDE if place_of(self._manifest, alike[0]) in (CELL, CORNER) else NEAR
            for finer in reversed(range(level, len(self._levels))):
                operations += self._step(alike, _SHARE, finer, reach)
        return operations

    def _by_place(self, names: list[str]) -> list[list[str]]:
        places = dict.fromkeys(place_of(self._manifest, name) for name in names)
        return [[name for name in names if place_of(self._manifest, name) == place] for place in places]

    def _step(
        self, names: list[str], step: str, level: int, reach: str, swap: Mapping[str, str] | None = None
    ) -> list[Operation]:
        stale = [name for name in names if (self._array(name), step, level, reach) not in self.fresh]
        self.fresh |= {(self._array(name), step, level, covered) for name in stale for covered in _COVERED[reach]}
        if step == _PROLONG and reach in (NEAR, ZONE):
            mendable = {(self._array(name), _MEND, level, reach) for name in stale}
            step = _MEND if mendable <= self.fresh else step
            self.fresh |= mendable
        most = self._manifest.most_fields
        operations = []
        for first in range(0, len(stale), most):
            own = tuple(stale[first : first + most])
            key = (own, tuple((swap or {}).get(name, name) for name in own), step, level, reach)
            if key not in self._operations:
                self._operations[key] = self._prepare(*key)
            operations += self._operations[key]
        return operations

    def _prepare(
        self, names: tuple[str, ...], sources: tuple[str, ...], step: str, level: int, reach: str
    ) -> list[Operation]:
        plan = self.plans(place_of(self._manifest, names[0]), reach)[level]
        other = min(level + 1, len(self._levels) - 1) if step == _SHARE else level - 1
        here, there = (
            [self._levels[n].buffer(name) for name in fields] for n, fields in ((level, names), (other, sources))
        )
        transfer = plan.restrict if step == _SHARE else plan.prolong
        if transfer and step == _MEND:
            transfer = transfer.overrun
        operations = self._copier.interpolate(transfer, here, there)
        base_fluxes = [self._levels[n].base_fluxes for n in (level, other)]
        for name, target, source in zip(names, here, there, strict=True):
            rule = self._manifest.quantities[name].between_levels
            for correction in transfer.corrections(rule, base_fluxes) if transfer else ():
                operations += self._copier.transfer(correction, [target], [source])
        return operations + (self._copier.copy(plan.copy, here) if step == _SHARE else [])

    def ran(self, kernel: Kernel, level: int) -> None:
        on_corners = all(place_of(self._manifest, name) == CORNER for name in kernel.writes)
        in_chunks = on_corners and not self._manifest.overlap
        intact = {f for f in self.fresh if in_chunks and f[1:3] == (_MEND, level)}
        self.written(kernel.writes, level)
        self.fresh |= intact

    def written(self, names: Iterable[str], level: int) -> None:
        for name in names:
            array = self._array(name)
            spoilt = {(_SHARE, level), (_PROLONG, level), (_PROLONG, level + 1), (_MEND, level), (_MEND, level + 1)}
            if place_of(self._manifest, name) != CORNER:
                spoilt.add((_SHARE, level - 1))
            self.fresh -= {f for f in self.fresh if f[0] == array and (f[3] in (CLOSE, FAR) or f[1:3] in spoilt)}
            self.fresh.discard((array, _SHARE, level - 1, WIDE))

"""The kernels that need whole columns or layers: those on the ground, sums and sweeps."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from runtime.communicator import Communicator
from runtime.device.operation import Operation
from runtime.mesh.build import Tree
from runtime.schedule.halo_copy import HaloCopier
from runtime.schedule.level import Level
from runtime.schedule.sweeps import Sweeps
from stencilgen.manifest import Kernel

if TYPE_CHECKING:
    from runtime.schedule.ground import Ground
    from runtime.schedule.sums import Sums


class Columns:
    """Each part is made when it is first needed, so that a model without such kernels pays nothing."""

    def __init__(
        self, comm: Communicator, tree: Tree, levels: Sequence[Level], copier: HaloCopier, kernels: dict[str, Kernel]
    ) -> None:
        self._comm, self._tree, self._levels, self._copier, self._kernels = comm, tree, levels, copier, kernels
        self._sweeps = Sweeps(comm, levels, copier)
        self._operations: dict[str, list[Operation]] = {}
        self.has_ground = any(kernel.region == "ground" for kernel in kernels.values())

    @cached_property
    def ground(self) -> "Ground":
        from runtime.schedule.ground import Ground  # SciPy is slow to load.

        in_air = self._levels[0].manifest.arrays_of(
            n for n, kernel in self._kernels.items() if kernel.region != "ground"
        )
        return Ground(self._tree, self._levels, self._copier, in_air)

    @cached_property
    def _sums(self) -> "Sums":
        from runtime.schedule.sums import Sums

        return Sums(self._comm, self._tree, self._levels, self.ground)

    def operations(self, name: str, program: Any, launches: Iterable[list[Operation]]) -> list[Operation]:
        """`launches` are the kernel's on each level."""
        if name not in self._operations:
            kernel = self._kernels[name]
            if kernel.region == "ground":
                self._operations[name] = self.ground.launch(program, name)
            elif kernel.reduces_to:
                self._operations[name] = [launch for own in launches for launch in own] + self._sums.after(kernel)
            else:
                self._operations[name] = self._sweeps.in_order(kernel, list(launches))
        return self._operations[name]

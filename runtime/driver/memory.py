"""The memory that a mesh needs, and that a device has."""

import errno
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyopencl as cl

from runtime.communicator import Communicator
from runtime.device.choose import ranks_on
from runtime.device.cores import share_of
from runtime.errors import InputError
from runtime.mesh.build import Tree
from stencilgen.drivers import is_gpu
from stencilgen.host import memory_limits
from stencilgen.manifest import Manifest

#: Kernels index their arrays with 32-bit integers; the rest is left for merged cells held by other ranks.
MOST_SLOTS = 2_100_000_000
#: Python, its libraries and the OpenCL runtime.
PROGRAM_BYTES = 150e6
#: Masks and lists on the host, for each point that holds air.
_HOST_BYTES = 14
#: Geometry is stored in the layers that hold ground, and in this many more at the ground and the lid.
_GEOMETRY_LAYERS = 26
_OUT_OF_MEMORY = {
    cl.status_code.MEM_OBJECT_ALLOCATION_FAILURE,
    cl.status_code.OUT_OF_HOST_MEMORY,
    cl.status_code.OUT_OF_RESOURCES,
    cl.status_code.INVALID_BUFFER_SIZE,
}


@dataclass(frozen=True)
class MemoryAvailable:
    """What one rank may use."""

    total_bytes: float = math.inf
    array_bytes: float = math.inf
    #: On a CPU, pages that are never written cost nothing.
    is_cpu: bool = True


def memory_available(hardware: Any, comm: Communicator) -> MemoryAvailable:
    """The least among the ranks, so that all come to the same verdict."""
    is_cpu, limits = not is_gpu(hardware), memory_limits()
    # Every rank makes both calls, whatever its device.
    of_host, of_device = share_of(limits, comm), hardware.global_mem_size / ranks_on(hardware, comm)
    total = of_host if is_cpu and limits else of_device
    totals, arrays, cpus = zip(*comm.allgather((total, hardware.max_mem_alloc_size, is_cpu)), strict=True)
    return MemoryAvailable(min(totals), min(arrays), all(cpus))


@contextmanager
def explaining_lack_of_memory() -> Iterator[None]:
    """The estimate can be short, and other programs take memory too. A GPU may say so only at a later launch."""
    try:
        yield
    except (MemoryError, OSError, cl.Error) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        if isinstance(error, cl.Error) and not (isinstance(error, cl.MemoryError) or _code(error) in _OUT_OF_MEMORY):
            raise
        whose = f"the device's memory ran out ({error})" if isinstance(error, cl.Error) else "the memory ran out"
        raise InputError(
            f"{whose}. Use a coarser domain.spacing, a smaller domain.size or another --device; "
            "--check estimates the need."
        ) from None


def _code(error: cl.Error) -> int | None:
    try:
        return int(error.code)
    except AttributeError:  # PyOpenCL raises some errors with only a text.
        return None


@dataclass(frozen=True)
class Arrays:
    """How many arrays of a level's size a run makes."""

    fields: int
    #: Geometry and the like, written only near the ground and the lid.
    sparse: int
    value_bytes: int

    @classmethod
    def of(cls, manifest: Manifest, kernels: list[str], precision: str) -> "Arrays":
        kinds = {quantity.array: quantity.kind for quantity in manifest.quantities.values()}
        used = manifest.arrays_of(kernels)
        fields = sum(kinds.get(array) == "field" and not array.startswith("shared_") for array in used)
        solid = sum(kinds.get(array, "field") in ("field", "geometry") for array in used)
        return cls(fields, solid - fields, 4 if precision == "single" else 8)


@dataclass(frozen=True)
class MemoryNeeded:
    """Of one rank."""

    total_bytes: float
    #: Of its longest array.
    slots: int


def memory_needed(tree: Tree, relief: float, arrays: Arrays, rank: int, is_cpu: bool) -> MemoryNeeded:
    total, windows = PROGRAM_BYTES * is_cpu, tree.windows(rank, has_faces=True)
    for grid, window in zip(tree.grids, windows, strict=True):
        if not is_cpu:
            total += (arrays.fields + arrays.sparse) * window.size * arrays.value_bytes
            continue
        # Whole pages are touched, which doubles the cost of cubes that lie scattered in their window.
        points = min(window.size, 2 * float(grid.air[grid.active & (grid.owner == rank)].sum()))
        near_walls = min(window.size, window.plane * (relief / grid.spacing[0] + _GEOMETRY_LAYERS))
        total += (arrays.fields * points + arrays.sparse * near_walls) * arrays.value_bytes + _HOST_BYTES * window.size
    return MemoryNeeded(total, max(window.size for window in windows))


def in_bytes(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{max(count / 1e6, 1):.0f} MB"

"""When the scalar form of the substeps pays, and its kernels with their two fields swapped."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from runtime.communicator import Communicator
from runtime.mesh.grid import CELL
from runtime.mesh.interior import interior_chunks
from runtime.mesh.patch import Patch
from runtime.mesh.window import CHUNK
from stencilgen.manifest import Kernel, Manifest

#: In plain substeps of a cell: saved by a substep in the interior, lost by one in the boundary zone, and the cost of
#: entering and leaving the form.
_SAVED, _LOST, _CHANGING = 0.5, 0.15, 2.0
#: Fewer cells in the interior repay neither compiling more kernels nor, on a GPU, launching them.
LEAST_CELLS = {"cpu": 50_000, "gpu": 2_000_000}


def least_substeps(patches: Sequence[Patch], schedule: str, comm: Communicator) -> float:
    """Of level 0, in a stage. It depends on the mesh alone, so that a restart rounds as the whole run does."""
    own = [(interior_chunks(patch).sum(), patch.chunks((CELL,)).sum()) for patch in patches]
    interior, cells = CHUNK * np.sum(comm.allgather(own), axis=0).T
    gain = float(2.0 ** np.arange(len(patches)) @ (_SAVED * interior - _LOST * (cells - interior)))
    return _CHANGING * cells.sum() / gain if gain > 0 and interior.sum() >= LEAST_CELLS[schedule] else math.inf


def with_swap(manifest: Manifest, kernel: Kernel, swap: Mapping[str, str]) -> Kernel:
    """The same code, given each of two fields in place of the other."""
    arrays = {manifest.quantities[one].array: manifest.quantities[other].array for one, other in swap.items()}
    return replace(
        kernel,
        writes=[swap.get(name, name) for name in kernel.writes],
        halo={swap.get(name, name): reach for name, reach in kernel.halo.items()},
        arguments={variant: [arrays.get(a, a) for a in names] for variant, names in kernel.arguments.items()},
    )

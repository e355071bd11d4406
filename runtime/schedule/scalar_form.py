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
_SAVED, _LOST, _CHANGING = 0.55, 0.2, 3.0
#: Where the two zones meet in a row, each uses only a part of the lines of memory that it fetches. That costs as
#: much as this many cells of the boundary zone.
_CELLS_TO_A_BREAK = 200
#: Fewer cells in the interior repay neither compiling more kernels nor, on a GPU, launching them.
LEAST_CELLS = {"cpu": 50_000, "gpu": 2_000_000}


def _counts(patch: Patch) -> tuple[int, int, int]:
    """Cells in the interior, all cells, and the places where the interior and the boundary zone meet in a row."""
    interior, air = interior_chunks(patch), patch.chunks((CELL,))
    breaks = np.diff(interior, axis=2) & air[..., 1:] & air[..., :-1]
    return CHUNK * int(interior.sum()), CHUNK * int(air.sum()), int(breaks.sum())


def least_substeps(patches: Sequence[Patch], schedule: str, comm: Communicator) -> float:
    """Of level 0, in a stage. It depends on the mesh alone, so that a restart rounds as the whole run does."""
    interior, cells, breaks = np.sum(comm.allgather([_counts(patch) for patch in patches]), axis=0).T
    gains = _SAVED * interior - _LOST * (cells - interior + _CELLS_TO_A_BREAK * breaks)
    gain = float(2.0 ** np.arange(len(patches)) @ gains)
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

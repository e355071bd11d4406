"""Integrals over the air, summed in double precision."""

import math

import numpy as np

from runtime.mesh.grid import CELL
from runtime.stepping.solver import Solver
from stencilgen.manifest import Total


def total(solver: Solver, entry: Total) -> float:
    masks = [level.patch.computed(CELL) for level in solver.levels]
    parts = []
    for kernel in entry.kernels:
        field = solver.probe(kernel)
        if solver.is_on_ground(field):
            column_area = math.prod(solver.ground.grid.spacing[1:])
            parts += [column_area * float(solver.ground.read(field).sum(dtype=np.float64))] * (solver.comm.rank == 0)
            continue
        for level, mask in zip(solver.levels, masks, strict=True):
            cell_volume = math.prod(level.patch.grid.spacing)
            for layer in np.flatnonzero(mask.any(axis=(1, 2))).tolist():
                values = level.read(field, range(layer, layer + 1))[0]
                with np.errstate(invalid="ignore", over="ignore"):
                    parts.append(cell_volume * float(values[mask[layer]].sum(dtype=np.float64)))
    parts = [part for own in solver.comm.allgather(parts) for part in own]
    return math.fsum(parts) if math.isfinite(sum(parts)) else sum(parts)

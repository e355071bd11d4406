"""What a checkpoint and the case that continues it must have in common.

The program's own sources are no part of it, so that a later release can continue a run. Heights and profiles
are compared within rounding, because another machine's libraries may differ in the last digit.
"""

import hashlib
from typing import Any

import numpy as np

from runtime.atmosphere.base_state import BaseState
from runtime.case import Case
from runtime.mesh.build import Tree
from runtime.mesh.ground import Ground
from runtime.output.checkpoint import Checkpoint
from runtime.text import printable
from stencilgen.fingerprint import file_hash

#: As a checkpoint's header holds it, by the keys of `_PARTS`.
Identity = dict[str, Any]

_ROUNDING = 1e-9
_PROFILES = ("base_theta", "base_pressure", "base_wind_x", "base_wind_y")
#: For each part of the identity, its name in a message and the keys that set it.
_PARTS = {
    "scheme": ("scheme", "numerics.scheme"),
    "precision": ("precision", "numerics.precision"),
    "spec": ("spec", "physics.equations"),
    "mesh": ("mesh", "[domain]"),
    "terrain": ("terrain", "[terrain]"),
    "cubes": ("mesh of cubes", "[domain] and [terrain]"),
    "base_state": ("base state", "[atmosphere]"),
    "start": ("start", "atmosphere.start"),
    "wind_height": ("boundary layer", "atmosphere.wind_height"),
    "obukhov_length": ("boundary layer", "atmosphere.obukhov_length"),
    "moisture": ("moisture", "physics.moisture and [atmosphere]"),
    "fields": ("set of fields", "physics.turbulence, time.steady and output.mean_from"),
}


def identity(case: Case, tree: Tree, ground: Ground, base: BaseState) -> Identity:
    """All but the fields, which are known once there is a solver."""
    site, grids = tree.site, tree.grids
    cubes = hashlib.sha256()
    for grid in grids:
        cubes.update(grid.boxes(grid.active).astype("<i8").tobytes())
    tables = base.tables((np.arange(grids[-1].shape[0]) + 0.5) * grids[-1].spacing[0])
    return {
        "scheme": case.numerics.scheme,
        "precision": case.numerics.precision,
        "spec": case.physics.equations and file_hash(case.physics.equations),
        "mesh": [float(value) for value in (*site.cells, *site.spacing, *site.origin, *site.periodic, len(grids))],
        "terrain": ground.sums,
        "cubes": cubes.hexdigest(),
        "start": base.profile.start and base.profile.start.isoformat(),
        "wind_height": case.atmosphere.wind_height,
        "obukhov_length": case.atmosphere.obukhov_length,
        "moisture": tables["base_vapour"].tolist() if case.is_moist else None,
        "base_state": [float(value) for name in _PROFILES for value in tables[name]],
    }


def _same(ours: object, theirs: object) -> bool:
    if isinstance(ours, list) and isinstance(theirs, list) and ours and isinstance(ours[0], float):
        return len(ours) == len(theirs) and np.allclose(ours, theirs, _ROUNDING, _ROUNDING)
    return ours == theirs


def require_same(case: Case, checkpoint: Checkpoint, ours: Identity) -> None:
    for part, (name, keys) in _PARTS.items():
        if part in ours and not _same(ours[part], checkpoint.header["identity"].get(part)):
            raise case.error(
                keys,
                f"the checkpoint {printable(checkpoint.path, 1000)} belongs to another {name}. Restore the "
                "settings in the output file's attribute 'case', or start again without --restart.",
            )

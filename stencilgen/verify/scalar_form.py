"""Take a stage's substeps in both forms, from the same random values, and compare what they leave."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stencilgen.language.grid import CENTRE, X, Y, Z
from stencilgen.language.program import Kernel, ScalarForm, Stage
from stencilgen.language.symbols import Quantity, extent, spacing, stage_step, substep
from stencilgen.lowering.collect import quantities
from stencilgen.specs.cut_cells import area, lift, on_wall, unresolved_terrain, volume
from stencilgen.specs.split_explicit import IMPLICIT_SWITCHES
from stencilgen.verify import Refuted
from stencilgen.verify.meshes import RandomMesh

_SUBSTEPS = 5
_ROUNDING = 1e-11

_LAYERS, _LID = 14, 12
_ZONES = ("interior", "interior under the lid", "boundary zone")


class _Stepped(RandomMesh):
    """Fields that share an array overwrite each other, as on a device. A cut mesh is all boundary zone."""

    def __init__(self, zone: str) -> None:
        has_lid, self._region = zone == _ZONES[1], zone.split()[0]
        super().__init__(0, zone != _ZONES[0], shape=(_LAYERS, 8, 9))
        self._has_lid = has_lid
        self.arrays: dict[str, np.ndarray] = {}
        self.values[substep.quantity], self.values[stage_step.quantity] = 0.01, 0.01 * _SUBSTEPS
        self.values[extent[Z].quantity] = (_LID if has_lid else 2 * _LAYERS) * self[spacing[Z].quantity]
        if has_lid:
            layer = np.broadcast_to(np.arange(_LAYERS)[:, None, None], self.shape)
            air = layer < _LID
            given = {volume: air, area[X]: air, area[Y]: air, area[Z]: air & (layer > 0), on_wall: ~air | (layer == 0)}
            given |= dict.fromkeys((unresolved_terrain, lift[X], lift[Y]), 0 * air)
            self.values |= {symbol.quantity: values.astype(float) for symbol, values in given.items()}

    def __getitem__(self, quantity: Quantity) -> Any:
        return self.arrays[quantity.array] if quantity.array in self.arrays else super().__getitem__(quantity)

    def in_air(self, quantity: Quantity) -> np.ndarray:
        """Under a lid, only as far down as the floor has not been felt: that is boundary zone."""
        return self[quantity][_SUBSTEPS + 2 : _LID + (quantity.place != CENTRE)] if self._has_lid else self[quantity]

    def run(self, kernels: Sequence[Kernel]) -> None:
        for kernel in kernels:
            is_explicit = kernel.when not in IMPLICIT_SWITCHES
            if is_explicit and kernel.region in ("air", self._region):
                self.arrays |= {
                    target.quantity.array: self.evaluate(value, target.quantity.place or CENTRE)
                    for target, value in kernel.assignments.items()
                }


def check_scalar_form(stage: Stage, form: ScalarForm, state: Sequence[Quantity]) -> str:
    stepped = {target.quantity for kernel in form.stands_for for target in kernel.assignments}
    starting = [kernel for kernel in stage.before if any(target.quantity in stepped for target in kernel.assignments)]
    one, other = (field.quantity.array for field in form.swapped)
    for zone in _ZONES:
        plain, scalar = _Stepped(zone), _Stepped(zone)
        plain.run([*starting, *list(form.stands_for) * _SUBSTEPS])
        scalar.run([*(kernel for kernel in starting if kernel not in form.omits), *form.enter])
        for _ in range(_SUBSTEPS):
            scalar.run([*form.opening, *form.closing])
            scalar.arrays[one], scalar.arrays[other] = scalar.arrays[other], scalar.arrays[one]
        scalar.run(form.leave)
        for quantity in sorted(stepped & {*state, *quantities(stage.after)}, key=lambda quantity: quantity.name):
            found, expected = scalar.in_air(quantity), plain.in_air(quantity)
            if not (error := np.abs(found - expected).max() / np.abs(expected).max()) < _ROUNDING:
                raise Refuted(f"in the {zone}, {quantity.name} differs from that of the plain substeps by {error:.1e}")
    return f"equals {_SUBSTEPS} plain substeps, in the interior, under the lid and in the boundary zone"

"""Take a stage's substeps in both forms, from the same random values, and compare what they leave."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stencilgen.language.grid import CENTRE
from stencilgen.language.program import Kernel, ScalarForm, Stage
from stencilgen.language.symbols import Quantity, stage_step, substep
from stencilgen.lowering.collect import quantities
from stencilgen.specs.split_explicit import IMPLICIT_SWITCHES
from stencilgen.verify import Refuted
from stencilgen.verify.meshes import RandomMesh

_SUBSTEPS = 5
_ROUNDING = 1e-11


class _Stepped(RandomMesh):
    """Fields that share an array overwrite each other, as on a device. A cut mesh is all boundary zone."""

    def __init__(self, cut: bool) -> None:
        super().__init__(0, cut)
        self.arrays: dict[str, np.ndarray] = {}
        self.values[substep.quantity], self.values[stage_step.quantity] = 0.01, 0.01 * _SUBSTEPS

    def __getitem__(self, quantity: Quantity) -> Any:
        return self.arrays[quantity.array] if quantity.array in self.arrays else super().__getitem__(quantity)

    def run(self, kernels: Sequence[Kernel]) -> None:
        for kernel in kernels:
            is_explicit = kernel.when not in IMPLICIT_SWITCHES
            if is_explicit and kernel.region in ("air", "boundary" if self.cut else "interior"):
                self.arrays |= {
                    target.quantity.array: self.evaluate(value, target.quantity.place or CENTRE)
                    for target, value in kernel.assignments.items()
                }


def check_scalar_form(stage: Stage, form: ScalarForm, state: Sequence[Quantity]) -> str:
    stepped = {target.quantity for kernel in form.stands_for for target in kernel.assignments}
    starting = [kernel for kernel in stage.before if any(target.quantity in stepped for target in kernel.assignments)]
    one, other = (field.quantity.array for field in form.swapped)
    for cut in (False, True):
        plain, scalar = _Stepped(cut), _Stepped(cut)
        plain.run([*starting, *list(form.stands_for) * _SUBSTEPS])
        scalar.run([*starting, *form.enter])
        for _ in range(_SUBSTEPS):
            scalar.run([*form.opening, *form.closing])
            scalar.arrays[one], scalar.arrays[other] = scalar.arrays[other], scalar.arrays[one]
        scalar.run(form.leave)
        for quantity in sorted(stepped & {*state, *quantities(stage.after)}, key=lambda quantity: quantity.name):
            error = np.abs(scalar[quantity] - plain[quantity]).max() / np.abs(plain[quantity]).max()
            if not error < _ROUNDING:
                zone = "boundary zone" if cut else "interior"
                raise Refuted(f"in the {zone}, {quantity.name} differs from that of the plain substeps by {error:.1e}")
    return f"equals {_SUBSTEPS} plain substeps, in the interior and in the boundary zone"

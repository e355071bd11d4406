"""Turns the starting wind round the ground before the first step, as sound would within a minute or two.

Left to the steps, that pulse of sound would leave false eddies aloft, and ring round the domain for hours. Here
the substeps run alone with a pressure that leaks away, which takes out the wind's divergence and changes nothing else.
"""

from collections.abc import Sequence

from stencilgen.language.program import Kernel, ScalarForm, Stage
from stencilgen.language.symbols import stage_step, substep
from stencilgen.specs import sound
from stencilgen.specs.runge_kutta import rate_of
from stencilgen.specs.scalar_sound import with_leak
from stencilgen.specs.variables import momentum

#: Substeps for each cell of the longest wave: sound crosses that wave once.
_SUBSTEPS_A_CELL = 1.2
#: In that time every wave fades by exp(−leak/2). Beyond 4π, the longest would creep and fade more slowly.
_LEAK = 10


def settling(
    preparing: Sequence[Kernel], opening: Sequence[Kernel], closing: Sequence[Kernel], save: Kernel, form: ScalarForm
) -> Stage:
    """Takes what the substeps need done before them, the two halves of one, and what their scalar form needs."""
    pressures = (sound.scaled_pressure, sound.damped_pressure)
    before = [
        Kernel("clear_momentum_rate", {rate_of(wind): 0 for wind in momentum}),
        Kernel(
            "begin_settling",
            dict.fromkeys((*pressures, sound.thermal_expansion), 0) | {sound.bulk_modulus: sound.modulus},
        ),
        *preparing,
    ]
    kept = 1 / (1 + _LEAK * substep / stage_step)
    closing = [*closing, Kernel("leak_pressure", {field: kept * field for field in pressures})]
    return Stage(
        _SUBSTEPS_A_CELL, before, opening, closing, scalar_form=with_leak(form, save, [*opening, *closing], kept)
    )

"""The substeps: sound alone, linearised about the state from which a stage takes its rates.

All that they leave out is a slow rate, so the equations stay whole and a steady state is exact. Pressure is
carried as p′/(ρ̄θ̄): its plain gradient then holds the weight of the air that it compresses, and the push is
the exact transpose of the compression on any ground.
"""

import sympy

from stencilgen.language import AXES, CENTRE, Expr, Field, Parameter, merged, named
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, passing_as, stage_step, substep, substep_share
from stencilgen.specs.dynamics import along_wall, mass_convergence, pressure_force, sound_share
from stencilgen.specs.runge_kutta import rate_of, start_of
from stencilgen.specs.thermodynamics import base_density, base_theta, stiffness
from stencilgen.specs.variables import heat, momentum, p_prime, rho_prime, theta

#: Pressure pushes with a lead of this share of its recent changes, which damps sound alone.
DIVERGENCE_DAMPING = sympy.Rational(3, 10)
#: The share of that lead which lasts into the next substep. It moves the damping toward longer waves.
DAMPING_MEMORY = sympy.Rational(3, 5)

#: Its opposite is in implicit_sound.py.
has_explicit_sound = Parameter("has_explicit_sound", "1", 1)


def pressure_field(name: str, storage: str, description: str = "") -> Access:
    return passing_as("pressure", Field(name, CENTRE, "m2 s-2 K-1", description, storage))


# These live from the rates to the end of a stage, when the other arrays are free.
scaled_pressure = pressure_field("scaled_pressure", "carrier_x")
damped_pressure = pressure_field("damped_pressure", "carrier_y")
bulk_modulus = Field("bulk_modulus", CENTRE, "m5 s-2 K-1 kg-1", "∂(p/ρ̄θ̄)/∂ρ at constant θ", storage="carrier_z")
thermal_expansion = Field("thermal_expansion", CENTRE, "kg m-3 s-1", "by warming at constant pressure", storage="probe")

_scale = named("scale", base_density * base_theta)
at_start = named("at_start", start_of(p_prime) / _scale)
modulus = stiffness(p_prime) * theta / _scale
convergence = merged(mass_convergence()) + thermal_expansion


def force(scaled: Expr, axis: int) -> Expr:
    return _scale * pressure_force(scaled, axis)


#: The shares of each equation that the substeps take over.
acoustic_rates = {momentum[axis]: force(named("scaled", p_prime / _scale), axis) for axis in AXES} | {
    rho_prime: mass_convergence(),
    heat: theta * mass_convergence(),
}


def begin_substeps() -> Kernel:
    return Kernel(
        "begin_substeps",
        {
            scaled_pressure: at_start,
            damped_pressure: at_start,
            bulk_modulus: modulus,
            thermal_expansion: merged(rate_of(heat) / theta),
        },
    )


def pushed(pressure: Expr) -> dict[Access, Expr]:
    winds = tuple(
        named("pushed", wind + substep * rate_of(wind) + substep * force(pressure, axis))
        for axis, wind in enumerate(momentum)
    )
    return dict(zip(momentum, along_wall(winds), strict=True))


def push() -> Kernel:
    """The forward half of a substep."""
    return Kernel("push", pushed(damped_pressure), is_hot=True)


def compressed(gain: Expr, damped: Expr, before: Expr = sympy.S.Zero) -> tuple[Expr, Expr]:
    """The next pressure, and `before` plus the damped one, which leads it by a fading sum of its rises.

    A stage that takes too few substeps reduces the speed of sound to match.
    """
    rise = named("rise", (sound_share * substep_share) ** 2 * substep * bulk_modulus * gain)
    # The rise is the last to be known, and comes last.
    faded = named("faded", scaled_pressure + DAMPING_MEMORY * named("lead", damped - scaled_pressure))
    held = named("held", before + faded) if before != 0 else faded
    return scaled_pressure + rise, held + (1 + DIVERGENCE_DAMPING) * rise


def pressures_after(gain: Expr) -> dict[Access, Expr]:
    return dict(zip((scaled_pressure, damped_pressure), compressed(gain, damped_pressure), strict=True))


def compress() -> Kernel:
    """The backward half."""
    return Kernel("compress", pressures_after(convergence), has_explicit_sound)


def end_substeps(has_mass_source: bool) -> Kernel:
    """Density follows from the rise in pressure, which has added up the very convergence that it needs."""
    rise = named("rise", scaled_pressure - at_start)
    slow = (merged(rate_of(rho_prime)) if has_mass_source else 0) - thermal_expansion
    return Kernel(
        "end_substeps",
        {
            p_prime: start_of(p_prime) + _scale * rise,
            rho_prime: start_of(rho_prime) + named("change", rise / bulk_modulus + stage_step * slow),
        },
    )

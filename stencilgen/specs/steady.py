"""The way to a steady state, which need not be true to time. None of this changes that state.

Each point takes as long a step as it can bear, and long sound waves are damped.
"""

from functools import reduce

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    CORNER,
    Expr,
    Field,
    Limit,
    Parameter,
    VectorField,
    extent,
    larger,
    named,
    shift,
    smaller,
    where,
)
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import step
from stencilgen.specs import courant, dynamics, sound
from stencilgen.specs.runge_kutta import rate_of
from stencilgen.specs.thermodynamics import stiffness
from stencilgen.specs.variables import heat, momentum, p_prime, rho_prime, theta

is_steady = Parameter("is_steady", "1", 0)
has_local_steps = Parameter("has_local_steps", "1", 0)
local_step = Parameter("local_step", "s", 1, "the step of the points that can bear it")
#: Zero in a steady run in which θ is the same everywhere.
carries_heat = Parameter("carries_heat", "1", 1)
has_local_heat_steps = Parameter("has_local_heat_steps", "1", 0)

_SAFETY = 0.8
#: How much softer the air is to slow changes of pressure than to quick ones.
_SOFTENING = 1.5

held_push = VectorField("held_push", CORNER, "kg m-2 s-2")
step_share = Field("step_share", CORNER, "1", "a point's own step over the whole one")
_load = Field("step_load", CORNER, "s-1", "one over the longest step that a point can bear", storage="step_share")
slow_pressure = Field("slow_pressure", CENTRE, "Pa", "p′ without the ringing of sound")


def capped(rate: Expr, allowed: float) -> Expr:
    """The rate of a limit that points with a step of their own no longer press."""
    return where(has_local_steps, smaller(rate, allowed / local_step), rate)


def diagnose_load(decay: Expr) -> Kernel:
    """`decay` is the rate at which the shortest wave in the wind fades."""
    load = larger(dynamics.corner_crossings() / courant.advection(), decay / courant.decay()) / _SAFETY
    return Kernel("diagnose_load", {_load: load}, has_local_steps)


def limit() -> Limit:
    """It stands for those of the wind's advection and mixing."""
    return Limit("local steps", capped(_load, 1) * _SAFETY, courant=1, safety=_SAFETY, when=has_local_steps)


def choose_local_steps() -> Kernel:
    """The substeps push with all of the pressure, so a point that takes a share of the step is given the rest of
    that push back."""
    share = named("share", 1 / larger(1, step * _load))
    held = {held_push[axis]: (1 - share) * sound.acoustic_rates[wind] for axis, wind in enumerate(momentum)}
    return Kernel("choose_local_steps", {step_share: share} | held, has_local_steps)


def shorten_wind_step() -> Kernel:
    rates = {rate_of(wind): step_share * rate_of(wind) - held_push[axis] for axis, wind in enumerate(momentum)}
    return Kernel("shorten_wind_step", rates, has_local_steps)


def shorten_heat_step(decay: Expr) -> Kernel:
    """A cell takes the shortest step of its corners, or less if `decay`, of the shortest wave in θ, asks for that."""
    share = step_share
    for axis in AXES:
        share = named("share", smaller(shift(share, axis, -0.5), shift(share, axis, 0.5)))
    share = smaller(share, 1 / larger(1, step * decay / (_SAFETY * courant.decay())))
    return Kernel("shorten_heat_step", {rate_of(heat): share * rate_of(heat)}, has_local_heat_steps)


def damp_long_sound() -> Kernel:
    """Sound as long as the domain would ring between its sides for many crossings of the wind.

    Air that slowly yields to pressure, as Zener's solid does to stress, damps the waves of that period.
    """
    speed_squared = named("speed_squared", stiffness(p_prime) * theta)
    ring_time = reduce(larger, extent) / (sympy.pi * sound.sound_share * sympy.sqrt(speed_squared))
    gain = named("gain", step / (ring_time + (1 + _SOFTENING) * step) * (p_prime - slow_pressure))
    values = {
        slow_pressure: slow_pressure + gain,
        p_prime: p_prime - _SOFTENING * gain,
        rho_prime: rho_prime - _SOFTENING * gain / speed_squared,
    }
    return Kernel("damp_long_sound", values, is_steady)

"""The Courant numbers of the time schemes, from the Fourier symbols of the spec's own stencils."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from stencilgen.analysis.fourier import largest_stable, symbols_of, uniform_value, waves
from stencilgen.language import AXES, Y
from stencilgen.language.symbols import Quantity, step
from stencilgen.specs import dynamics
from stencilgen.specs.levels import has_levels
from stencilgen.specs.runge_kutta import FRACTIONS
from stencilgen.specs.sound import damping_memory, divergence_damping
from stencilgen.specs.variables import momentum, p_prime, rho_prime, theta_prime, velocity
from stencilgen.substeps import MOST_SUBSTEPS


def _unit_flow(quantity: Quantity) -> float:
    """Unit spacing, density and wind, with no departure from them."""
    return 0.0 if any(quantity is field.quantity for field in (*momentum, p_prime, rho_prime)) else 1.0


def _courant(gain: Callable[[float], np.ndarray]) -> float:
    """Rounded down, which also makes it the same on every machine."""
    return math.floor(1000 * largest_stable(lambda length: bool(np.abs(gain(length)).max() <= 1 + 1e-7), 0.25)) / 1000


def _runge_kutta(symbol: np.ndarray) -> float:
    """The longest stable step for waves that change at the complex rates `symbol`."""

    def gain(length: float) -> np.ndarray:
        value = np.ones_like(symbol)
        for fraction in FRACTIONS:
            value = 1 + fraction * length * symbol * value
        return value

    return _courant(gain)


def oscillation() -> float:
    return _runge_kutta(np.array([1j]))


def decay() -> float:
    return _runge_kutta(np.array([-1.0]))


@cache
def _advection_symbol() -> np.ndarray:
    """Of momentum and of heat, in a wind along x. A slanting wind does no worse for the same sum of crossings."""
    along_x = np.outer(np.linspace(0, np.pi, 181), (1, 0, 0))
    carried = {
        velocity[Y].quantity: dynamics.momentum_advection(Y),
        theta_prime.quantity: dynamics.heat_convergence() + dynamics.scalar_upwinding(theta_prime),
    }
    symbols = [symbols_of(term, _unit_flow, along_x)[field] for field, term in carried.items()]
    # The longest wave goes with the wind, so it tells what wind the fields that a term reads amount to.
    return np.concatenate([symbol * along_x[1, 0] / -symbol[1].imag for symbol in symbols])


def advection() -> float:
    return _runge_kutta(_advection_symbol())


def upwind_decay() -> float:
    """The fastest that advection damps a wave, per cell crossed."""
    return round(float(-_advection_symbol().real.min()), 3)


@cache
def _damping(substeps: float) -> tuple[float, ...]:
    """Its share and its memory, in a step of so many substeps."""
    values = {step.quantity: substeps, has_levels.quantity: 0}
    return tuple(uniform_value(value, lambda q: values.get(q, 1)) for value in (divergence_damping, damping_memory))


def _substep(turn: np.ndarray, damping: float, memory: float) -> np.ndarray:
    """Takes the pressure, its last change and its lead from one substep to the next. `turn` is (ω τ)²."""
    change = np.array([0, 1, 0]) - turn[:, None] * np.array([1, 0, 1])
    return np.stack([np.array([1, 0, 0]) + change, change, np.array([0, 0, memory]) + damping * change], axis=1)


@cache
def _squared_frequencies() -> np.ndarray:
    phases = waves(3)
    inflow = symbols_of(dynamics.mass_convergence(), _unit_flow, phases)
    pushes = [symbols_of(dynamics.pressure_force(p_prime, a), _unit_flow, phases)[p_prime.quantity] for a in AXES]
    squared = -np.sum([inflow[momentum[axis].quantity] * pushes[axis] for axis in AXES], axis=0)
    return np.unique(squared.real.round(9))


@cache
def damped_sound(damping: float, memory: float) -> float:
    return _courant(lambda length: np.linalg.eigvals(_substep(_squared_frequencies() * length**2, damping, memory)))


def sound(substeps: float = 1) -> float:
    """Of forward–backward substeps, with the damping of a step that has so many."""
    return damped_sound(*_damping(substeps))


def substep_shares(fraction: float) -> list[float]:
    """The Courant number over that of `sound`, where a stage of this length takes one substep, two, and so on."""
    return [round(sound(count / fraction) / sound(), 3) for count in range(1, math.ceil(fraction * MOST_SUBSTEPS) + 1)]


@cache
def last_substep_shares(safety: float) -> tuple[float, ...]:
    """Each step starts without a lead, and a few substeps are too few to damp what that stirs up."""
    turns = np.linspace(0.01, 1, 100) * _squared_frequencies().max() * sound() ** 2

    def gain(share: float, count: int) -> np.ndarray:
        repeated = np.linalg.matrix_power(_substep(turns * share**2, *_damping(count)), count)
        return np.linalg.eigvals(repeated[:, :2, :2])

    few = [min(1.0, round(_courant(partial(gain, count=count)) / safety, 3)) for count in range(1, 9)]
    # Each finer level takes twice as many.
    few = [min([share, *few[2 * n + 1 : 2 * n + 2]]) for n, share in enumerate(few)]
    return (*few, *substep_shares(1)[len(few) :])

"""The Courant numbers of the time schemes, from the Fourier symbols of the spec's own stencils."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from stencilgen.analysis.fourier import largest_stable, symbols_of, waves
from stencilgen.language import AXES, Y
from stencilgen.language.symbols import Quantity
from stencilgen.specs import dynamics
from stencilgen.specs.runge_kutta import FRACTIONS
from stencilgen.specs.variables import momentum, p_prime, rho_prime, theta_prime, velocity


def _unit_flow(quantity: Quantity) -> float:
    """Unit spacing, density and wind, with no departure from them."""
    return 0.0 if any(quantity is field.quantity for field in (*momentum, p_prime, rho_prime)) else 1.0


def _courant(gain: Callable[[float], np.ndarray]) -> float:
    """Rounded down, which also makes it the same on every machine."""
    return math.floor(1000 * largest_stable(lambda step: bool(np.abs(gain(step)).max() <= 1 + 1e-7), 0.25)) / 1000


def _runge_kutta(symbol: np.ndarray) -> float:
    """The longest stable step for waves that change at the complex rates `symbol`."""

    def gain(step: float) -> np.ndarray:
        value = np.ones_like(symbol)
        for fraction in FRACTIONS:
            value = 1 + fraction * step * symbol * value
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


def sound(damping: float, memory: float) -> float:
    """Of forward–backward steps, when the pressure that pushes leads by a fading sum of its changes."""
    return _courant(lambda step: np.linalg.eigvals(_substep(_squared_frequencies() * step**2, damping, memory)))


def few_substeps(damping: float, memory: float, safety: float) -> list[float]:
    """The share of `safety` times `sound` that is stable in steps of one substep, two, and so on.

    Each step starts without a lead, and a few substeps are too few to damp what that stirs up.
    """
    turns = np.linspace(0.01, 1, 100) * _squared_frequencies().max() * sound(damping, memory) ** 2

    def gain(share: float, count: int) -> np.ndarray:
        return np.linalg.eigvals(np.linalg.matrix_power(_substep(turns * share**2, damping, memory), count)[:, :2, :2])

    shares = [min(1.0, round(_courant(partial(gain, count=count)) / safety, 3)) for count in range(1, 9)]
    # Each finer level takes twice as many.
    return [min([share, *shares[2 * n + 1 : 2 * n + 2]]) for n, share in enumerate(shares)]

"""The Courant numbers of the time schemes, from the Fourier symbols of the spec's own stencils."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from stencilgen.analysis.fourier import largest_stable, symbols_of, waves
from stencilgen.language import AXES, Expr, Vector
from stencilgen.language.symbols import Access, Quantity
from stencilgen.specs.runge_kutta import FRACTIONS
from stencilgen.specs.variables import momentum, p_prime, rho_prime

#: The symbols of an oscillation and of a decay, each of unit rate.
OSCILLATION, DECAY = np.array([1j]), np.array([-1.0])


def _unit_flow(quantity: Quantity) -> float:
    """Unit spacing, density and wind, with no departure from them."""
    return 0.0 if any(quantity is field.quantity for field in (*momentum, p_prime, rho_prime)) else 1.0


def _courant(gain: Callable[[float], np.ndarray]) -> float:
    """Rounded down, which also makes it the same on every machine."""
    return math.floor(1000 * largest_stable(lambda step: bool(np.abs(gain(step)).max() <= 1 + 1e-7), 0.25)) / 1000


def runge_kutta(symbol: np.ndarray) -> float:
    """The longest stable step for waves that change at the complex rates `symbol`."""

    def gain(step: float) -> np.ndarray:
        value = np.ones_like(symbol)
        for fraction in FRACTIONS:
            value = 1 + fraction * step * symbol * value
        return value

    return _courant(gain)


def advection(terms: Sequence[tuple[Expr, Access]]) -> float:
    """For terms, each with the field that it carries. A slanting wind does no worse than one along an axis."""
    along_x = np.outer(np.linspace(0, np.pi, 181), (1, 0, 0))
    return runge_kutta(np.concatenate([symbols_of(term, _unit_flow, along_x)[f.quantity] for term, f in terms]))


def forward_backward(force: Vector, convergence: Expr, damping: float) -> float:
    """For sound of unit speed, when the pressure that pushes is extrapolated by `damping` times its last change."""
    phases = waves(3)
    inflow = symbols_of(convergence, _unit_flow, phases)
    pushes = [symbols_of(force[axis], _unit_flow, phases)[p_prime.quantity] for axis in AXES]
    squared_frequency = -sum(inflow[momentum[axis].quantity] * pushes[axis] for axis in AXES)

    def gain(step: float) -> np.ndarray:
        # The roots of p⁺ − 2p + p⁻ = −(ω step)² (p + damping (p − p⁻)).
        turn = squared_frequency * step**2
        middle, product = 1 - (1 + damping) * turn / 2, 1 - damping * turn
        spread = np.sqrt(middle**2 - product)
        return np.array([middle + spread, middle - spread])

    return _courant(gain)

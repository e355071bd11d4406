"""Monin–Obukhov similarity: the gradients of wind and θ over their neutral ones, at ζ = z/L, and their integrals.

They are Dyer's (1974). Beyond ζ = 1 they go on as 5 + ζ (Holtslag et al. 1990), so that very stable air keeps a
little exchange with the ground.
"""

import sympy

from stencilgen.language import Expr, larger, named, smaller

STABLE_SLOPE, _UNSTABLE_SLOPE = 5, 16
#: Of |ζ|. The functions have not been measured further.
MOST_STABILITY = 10


def convective_gain(zeta: Expr) -> Expr:
    """1/φm in unstable air, which is the inverse Prandtl number too. It is 1 in stable air."""
    return named("gain", sympy.sqrt(named("square", sympy.sqrt(1 - _UNSTABLE_SLOPE * smaller(zeta, 0)))))


def momentum_gradient(zeta: Expr) -> Expr:
    """φm."""
    stable = larger(zeta, 0)
    return named("phi", smaller(1 + STABLE_SLOPE * stable, STABLE_SLOPE + stable) / convective_gain(zeta))


def heat_gradient(zeta: Expr) -> Expr:
    """φh."""
    return momentum_gradient(zeta) / convective_gain(zeta)


def richardson_number(zeta: Expr) -> Expr:
    return zeta * heat_gradient(zeta) / momentum_gradient(zeta) ** 2


def tke_share(zeta: Expr) -> Expr:
    """The TKE over that of a neutral layer with the same stress, where shear and buoyancy balance dissipation."""
    return named("tke_share", sympy.sqrt(1 - zeta / momentum_gradient(zeta)))


def length_share(zeta: Expr) -> Expr:
    """The same for the eddies' size."""
    return named("length_share", 1 / (momentum_gradient(zeta) * sympy.sqrt(tke_share(zeta))))


def _stable_correction(zeta: Expr) -> Expr:
    beyond = larger(zeta, 1)
    return named(
        "stable", STABLE_SLOPE * smaller(larger(zeta, 0), 1) + beyond - 1 + (STABLE_SLOPE - 1) * sympy.log(beyond)
    )


def momentum_correction(height: Expr, roughness: Expr, inverse_length: Expr) -> Expr:
    """−ψm, from the ground to that height: what stability adds to κ u / u*."""
    top, foot = (convective_gain(z * inverse_length) for z in (height + roughness, roughness))
    ratio = named("ratio", (1 + foot**2) * (1 + foot) ** 2 / ((1 + top**2) * (1 + top) ** 2))
    turn = named("turn", (top - foot) / (1 + top * foot))
    return named("correction", sympy.log(ratio) + 2 * sympy.atan(turn) + _stable_correction(height * inverse_length))


def heat_correction(height: Expr, roughness: Expr, inverse_length: Expr) -> Expr:
    """−ψh, likewise."""
    top, foot = (convective_gain(z * inverse_length) for z in (height + roughness, roughness))
    ratio = named("ratio", (1 + foot**2) / (1 + top**2))
    return named("correction", 2 * sympy.log(ratio) + _stable_correction(height * inverse_length))

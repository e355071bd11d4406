"""Smagorinsky's closure, with Lilly's allowance for stratification, in place of the TKE closure.

    K = (c Δ)² √max(S² − N² / Pr, 0)

The model's own mixing terms, and its limit on the step, then use this viscosity. The wind at the start is the case's.
"""

from itertools import combinations

from sympy import cbrt, sqrt

from stencilgen import toolkit as sg

coefficient = sg.Parameter("smagorinsky", "1", 0.18)
#: That of the TKE closure, whose mixing of heat is kept.
PRANDTL = 1 / 3

initial_u = sg.DataField("initial_u", sg.CORNER, "m s-1")


def gradient(component: int, axis: int) -> sg.Expr:
    """At the centre, from the cell's four edges along the axis."""
    others = (other for other in sg.AXES if other != axis)
    return sg.named("gradient", sg.mean(sg.derivative(sg.velocity[component], axis), *others))


def strain_squared() -> sg.Expr:
    stretching = sum(2 * gradient(axis, axis) ** 2 for axis in sg.AXES)
    return stretching + sum((gradient(a, b) + gradient(b, a)) ** 2 for a, b in combinations(sg.AXES, 2))


def frequency_squared() -> sg.Expr:
    """N², from those of the faces above and below that are open."""
    lapse = sg.mean(sg.area[sg.Z] * sg.derivative(sg.theta, sg.Z), sg.Z) / sg.larger(sg.mean(sg.area[sg.Z], sg.Z), 1e-9)
    return sg.gravity / sg.base_theta * lapse


def extend(model: sg.Model) -> None:
    length = coefficient * cbrt(sg.spacing[sg.X] * sg.spacing[sg.Y] * sg.spacing[sg.Z])
    model.diagnose(sg.viscosity, length**2 * sqrt(sg.larger(strain_squared() - frequency_squared() / PRANDTL, 0)))
    model.remove_term(sg.tke)
    model.outputs.append(sg.Output("eddy_viscosity", sg.viscosity, "m2 s-1", "Smagorinsky's viscosity"))
    sg.start_with_wind(model, [initial_u, 0, 0])

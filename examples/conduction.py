"""Heat conduction round an insulating hemisphere: a model of its own, with no air in it.

    ∂T/∂t = ∇·(κ ∇T)

A shell of heat hugs the hemisphere. Nothing passes through the ground, so the shell stays round as it spreads.
"""

from sympy import exp, sqrt

from stencilgen import toolkit as sg

warmth = sg.Field("warmth", sg.CENTRE, "K", "excess temperature")

diffusivity = sg.Parameter("diffusivity", "m2 s-1", 100)
peak = sg.Parameter("peak", "K", 10, "at the start")
shell_radius = sg.Parameter("shell_radius", "m", 1000)
shell_width = sg.Parameter("shell_width", "m", 600)


def shell() -> sg.Expr:
    radius = sqrt(sg.dot(sg.position, sg.position))
    return peak * exp(-(((radius - shell_radius) / shell_width) ** 2))


def build() -> sg.Model:
    model = sg.Model("conduction", sg.runge_kutta)
    model.evolve(warmth, initial=shell())

    # The divergence knows the cut cells. Being conservative, the term has its fluxes matched between levels.
    flux = tuple(-diffusivity * sg.derivative(warmth, axis) for axis in sg.AXES)
    model.add_term(warmth, "conduction", -sg.divergence(flux), conservative=True)

    # The shortest wave decays at this rate. Runge–Kutta is stable up to 2.5; the margin is for the cut cells.
    fastest = 4 * diffusivity * sum(sg.resolved[axis] / sg.spacing[axis] ** 2 for axis in sg.AXES)
    model.limits.append(sg.Limit("conduction", fastest, courant=2.5, safety=0.5))

    model.totals.append(sg.Total("warmth_total", [sg.volume * warmth], "K m3", "integral of the warmth"))
    return model

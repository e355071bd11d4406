"""A plane pulse of sound is scattered by a hill: linear acoustics, with the velocity on the faces of the cells.

    ∂p/∂t = −c² ∇·u,    ∂u/∂t = −∇p

Nothing need be said of the ground. The divergence knows the open areas, and closed faces do not move.
"""

from sympy import exp, sqrt

from stencilgen import toolkit as sg

p = sg.Field("p", sg.CENTRE, "m2 s-2", "pressure over density")
u = sg.VectorField("flow", sg.FACE, "m s-1", "velocity")

speed = sg.Parameter("speed", "m s-1", 340)
peak = sg.Parameter("peak", "m2 s-2", 1)
start = sg.Parameter("start", "m", -3000, "where the pulse is at first")
width = sg.Parameter("width", "m", 800)


def build() -> sg.Model:
    model = sg.Model("acoustics", sg.runge_kutta)
    pulse = peak * exp(-(((sg.position[sg.X] - start) / width) ** 2))
    model.evolve(p, initial=pulse)
    squeezing = -(speed**2) * sum(sg.partial(u[axis], axis) for axis in sg.AXES)
    model.add_term(p, "squeezing", -(speed**2) * sg.divergence(u), continuous=squeezing, conservative=True)

    for axis in sg.AXES:
        model.evolve(u[axis], initial=pulse / speed if axis == sg.X else 0)
        claims = {"continuous": -sg.partial(p, axis), "transpose_of": (p, "squeezing")}
        model.add_term(u[axis], "push", -sg.derivative(p, axis), **claims)

    # The shortest wave turns at this rate. Runge–Kutta is stable up to √3; the margin is for the cut cells.
    fastest = 2 * speed * sqrt(sum(sg.resolved[axis] / sg.spacing[axis] ** 2 for axis in sg.AXES))
    model.limits.append(sg.Limit("sound", fastest, courant=1.7, safety=0.7))

    kinetic = sum(sg.mean(sg.area[axis] * u[axis] ** 2, axis) for axis in sg.AXES)
    model.totals.append(sg.Total("energy", [(sg.volume * p**2 / speed**2 + kinetic) / 2], "m5 s-2", "over density"))
    return model

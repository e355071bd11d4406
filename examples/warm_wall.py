"""Heat conduction from ground that is held at a temperature, which may change in time.

    ∂T/∂t = ∇·(κ ∇T),    T = T₀(t) on the ground

A field on the ground adds up the heat that each square metre of the map has given.
"""

from stencilgen import toolkit as sg

warmth = sg.Field("warmth", sg.CENTRE, "K", "excess temperature")
given = sg.GroundField("given", "K m", "heat that has left the ground, per unit of map area")

diffusivity = sg.Parameter("diffusivity", "m2 s-1", 100)
wall_warmth = sg.Series("wall_warmth", "K", default=10)
#: The share of that warmth which each piece of ground has.
pattern = sg.Raster("pattern", sg.CENTRE, "1", default=1)


def build() -> sg.Model:
    model = sg.Model("warm_wall", sg.runge_kutta)
    model.evolve(warmth)
    flux = [-diffusivity * sg.derivative(warmth, axis) for axis in sg.AXES]
    model.add_term(warmth, "conduction", -sg.divergence(flux), conservative=True)

    heating = sg.ground_value(warmth, pattern * wall_warmth, diffusivity)
    model.add_term(warmth, "wall", heating)
    model.evolve(given)
    model.add_term(given, "heating", sg.column_sum(heating))

    fastest = 4 * diffusivity * sum(sg.resolved[axis] / sg.spacing[axis] ** 2 for axis in sg.AXES)
    model.limits.append(sg.Limit("conduction", fastest, courant=2.5, safety=0.5))
    model.totals.append(sg.Total("warmth_total", [sg.volume * warmth], "K m3", "heat in the air"))
    model.totals.append(sg.Total("given_total", [given], "K m3", "heat that has left the ground"))
    return model

"""Smoke from a chimney, carried and mixed by the air. None is lost, and there is never less than none."""

from math import prod

from stencilgen import toolkit as sg

smoke = sg.Field("smoke", sg.CENTRE, "kg kg-1", "mixing ratio of smoke")

emission = sg.Parameter("emission", "kg s-1", 1)
background = sg.Parameter("background", "kg kg-1", 0, "at the start, and in air that enters")
decay_rate = sg.Parameter("decay_rate", "s-1", 0)
chimney = [sg.Parameter(f"chimney_{name}", "m", 0, "from the middle of the floor") for name in "xyz"]


def nearness(axis: int) -> sg.Expr:
    """Shares the chimney's mouth between the two nearest cells, per metre."""
    cells_away = sg.magnitude(sg.position[axis] - chimney[axis]) / sg.spacing[axis]
    return sg.larger(1 - cells_away, 0) / sg.spacing[axis]


def extend(model: sg.Model) -> None:
    sg.add_tracer(model, smoke, initial=background)
    model.add_term(smoke, "chimney", emission * prod(map(nearness, sg.AXES)) / sg.density)
    model.add_term(smoke, "decay", -decay_rate * smoke)
    model.limits.append(sg.Limit("decay", decay_rate, courant=1))
    model.outputs.append(sg.Output("concentration", sg.density * smoke, "kg m-3", "mass concentration of smoke"))

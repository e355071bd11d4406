"""A forest drags on the wind below its crowns: ∂u/∂t = −c |u| u."""

from sympy import sqrt

from stencilgen import toolkit as sg

tree_height = sg.Parameter("tree_height", "m", 20)
leaf_drag = sg.Parameter("leaf_drag", "m-1", 0.02, "drag coefficient times leaf area density")


def extend(model: sg.Model) -> None:
    share = sg.clipped((tree_height - sg.height_above_ground(sg.CORNER)) / sg.spacing[sg.Z] + 0.5, 0, 1)
    rate = share * leaf_drag * sqrt(sg.dot(sg.velocity, sg.velocity))
    for axis in sg.AXES:
        model.add_term(sg.momentum[axis], "canopy", -rate * sg.corner_density * sg.velocity[axis])
    model.limits.append(sg.Limit("canopy", 2 * rate, courant=0.5))

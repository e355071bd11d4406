"""A forest whose height is a raster drags on the wind below its crowns: ∂u/∂t = −c |u| u.

The leaves are spread evenly through the height h, so c is their drag coefficient times the leaf area index over h.
"""

from sympy import sqrt

from stencilgen import toolkit as sg

tree_height = sg.Raster("tree_height", sg.CORNER, "m", default=0)
leaf_area_index = sg.Parameter("leaf_area_index", "1", 3)
drag_coefficient = sg.Parameter("drag_coefficient", "1", 0.2)

leaf_drag = sg.Field("leaf_drag", sg.CORNER, "m-1", "drag coefficient times leaf area density")


def extend(model: sg.Model) -> None:
    # The share of a corner's layer that lies among the trees. A corner on the ground stands for the half above it.
    height, half = sg.larger(sg.height_above_ground(sg.CORNER), 0), sg.spacing[sg.Z] / 2
    bottom = sg.larger(height - half, 0)
    share = sg.clipped((tree_height - bottom) / (height + half - bottom), 0, 1)
    model.diagnose(leaf_drag, sg.where(tree_height, share * drag_coefficient * leaf_area_index / tree_height, 0))

    rate = leaf_drag * sqrt(sg.dot(sg.velocity, sg.velocity))
    for axis in sg.AXES:
        model.add_term(sg.momentum[axis], "forest", -rate * sg.corner_density * sg.velocity[axis])
    model.limits.append(sg.Limit("forest", 2 * rate, courant=0.5))

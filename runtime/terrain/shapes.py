"""Flat ground, the named shapes and formulas, on a floor at z = 0."""

import numpy as np

from runtime.case import Case
from runtime.terrain.site import Floats, Pair, Plan, Site, Surface
from runtime.terrain.taper import meet_at_periodic_sides

TRIAL_CORNERS = 513  # along each axis; odd, so that the middle is among them
ROUNDING = 1e-9  # of the domain's height


def idealised_site(case: Case, area: Pair | None) -> Site:
    domain = case.domain
    assert domain.size is not None, "the case requires a size where there is no terrain file"
    nx, ny, nz = (round(length / step) for length, step in zip(domain.size, domain.spacing, strict=True))
    periodic = (domain.boundaries[0] == "periodic", domain.boundaries[1] == "periodic")
    plan = Plan((nx, ny), domain.spacing[:2], domain.levels, periodic)
    notes: list[str] = []
    surface = _checked_surface(case, top=nz * domain.spacing[2])
    # Most mistakes show here, before any mesh is built.
    tried = surface(plan.sample(0, TRIAL_CORNERS), plan.sample(1, TRIAL_CORNERS))
    surface = meet_at_periodic_sides(case, plan, surface, notes, always=case.terrain.taper is not None)
    origin = (-plan.length(0) / 2, -plan.length(1) / 2, 0.0)
    extremes = float(tried.min()), float(tried.max())
    return Site((nx, ny, nz), domain.spacing, origin, periodic, None, 0.0, notes, plan, surface, None, area, extremes)


def _heights(case: Case, x: Floats, y: Floats) -> Floats:
    terrain = case.terrain
    if terrain.formula is not None:
        return terrain.formula(x=x, y=y, z=0.0)
    if terrain.shape is None:
        return np.zeros(())
    radius, height = terrain.radius or 0.0, terrain.height or 0.0
    match terrain.shape:
        case "bell":
            return height / (1 + (x**2 + y**2) / radius**2) ** 1.5
        case "ridge":
            return height / (1 + (x / radius) ** 2)
        case "hemisphere":
            return np.sqrt(np.maximum(np.square(radius) - (x**2 + y**2), 0))
        case _:  # cosine
            r = np.hypot(x, y)
            return np.where(r < radius, height * (1 + np.cos(np.pi * r / radius)) / 2, 0.0)


def _checked_surface(case: Case, top: float) -> Surface:
    terrain = case.terrain
    if terrain.formula is not None:
        key = "terrain.formula"
    elif terrain.shape is None:
        key = "terrain.offset"
    else:
        key = "terrain.radius" if terrain.shape == "hemisphere" else "terrain.height"

    sea_level = -np.inf if terrain.sea_level is None else terrain.sea_level

    def surface(x: Floats, y: Floats) -> Floats:
        heights = np.empty((len(y), len(x)))
        heights[...] = np.maximum(_heights(case, x[None, :], y[:, None]), sea_level) + terrain.offset
        if not heights.size:
            return heights

        def place(flat_index: np.intp) -> str:
            row, column = np.unravel_index(flat_index, heights.shape)
            return f"x = {x[column]:g}, y = {y[row]:g}"

        if (lowest := heights.min()) < -ROUNDING * top:
            raise case.error(
                key,
                f"the ground is {-lowest:g} m below the floor (z = 0) at {place(heights.argmin())}. "
                f"Raise it with terrain.offset = {np.ceil(terrain.offset - lowest):g} or more.",
            )
        if (highest := heights.max()) >= top:
            raise case.error(
                key,
                f"the ground rises to {highest:g} m at {place(heights.argmax())}, and the domain ends at "
                f"{top:g} m. Lower the ground, or raise the third number of domain.size.",
            )
        return np.maximum(heights, 0.0)

    return surface

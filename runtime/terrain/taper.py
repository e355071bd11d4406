"""Blend the edges of the ground so that periodic sides meet."""

import math

import numpy as np

from runtime.case import Case
from runtime.terrain.site import Floats, Plan, Surface

EDGE_SAMPLES = 16385
MATCH = 1e-3  # of the finest cell's height: edges that differ by less have met already
STEEP = 45  # degrees


def meet_at_periodic_sides(case: Case, plan: Plan, surface: Surface, notes: list[str], *, always: bool) -> Surface:
    """Taper each periodic axis whose edges differ; with `always`, the others too."""
    given = case.terrain.taper
    width = min(plan.length(axis) for axis in plan.axes) / 10 if given is None else given
    for axis in plan.axes:
        if not plan.periodic[axis]:
            continue
        name, half = "xy"[axis], plan.length(axis) / 2
        low, high = _across(surface, axis)(plan.sample(1 - axis, EDGE_SAMPLES), np.array([-half, half]))
        gap = float(np.abs(high - low).max())
        if gap <= MATCH * case.domain.spacing[2] / 2**plan.levels and not (always and width):
            continue
        if width == 0:
            raise case.error(
                "terrain.taper",
                f"is 0, but the periodic sides in {name} differ by up to {gap:.4g} m. "
                'Give a width, or set domain.boundaries = "open".',
            )
        if width > half:
            raise case.error(
                "terrain.taper",
                f"{width:g} m is more than half of the domain in {name}. Use {half:g} or less.",
            )
        surface = _across(_blend_in_y(_across(surface, axis), half, width), axis)
        notes.append(f"The ground is blended over {width:g} m at each side in {name}, so that they meet.")
        slope = math.degrees(math.atan(gap / 2 * (math.pi / 2) / width))
        if slope > STEEP:
            notes.append(
                f"Those sides differ by up to {gap:.0f} m, so the blend slopes at about {slope:.0f}°. "
                'Widen terrain.taper, or set domain.boundaries = "open".'
            )
    return surface


def _across(surface: Surface, axis: int) -> Surface:
    """The same ground with `axis` as its y."""
    return surface if axis == 1 else lambda x, y: surface(y, x).T


def _blend_in_y(surface: Surface, half: float, width: float) -> Surface:
    """Ease towards the mean of the two edges: level across the seam, and within the ground's own range."""

    def blended(x: Floats, y: Floats) -> Floats:
        heights = surface(x, y)
        inward = (half - np.abs(y)) / width
        near = inward < 1
        if near.any():
            seam = surface(x, np.array([-half, half])).mean(axis=0)
            kept = np.sin(np.pi / 2 * inward[near, None]) ** 2
            heights[near] = seam + kept * (heights[near] - seam)
        return heights

    return blended

"""A run in a few lines before it starts, and the fuller report of --check."""

import math
from typing import Any

import numpy as np

from runtime.atmosphere.words import profile_in_words, wind_warnings
from runtime.communicator import Communicator
from runtime.driver.forecast import forecast
from runtime.driver.memory import MemoryAvailable, in_bytes
from runtime.driver.plan import Plan
from runtime.driver.progress import spoken
from runtime.stepping.limits import Limits
from runtime.stepping.parameters import sponge_bottom
from runtime.text import printable

#: In cells. Over random ground, false winds appeared once a valley one cell wide was about 0.4 cells deep.
_LEAPFROG_CLEFT = 0.25
#: Width over height. At 8, without a closure, a stripe of pressure grew along the edge of a level within two hours.
_FLATTEST_REFINED = 4


def _spacing(widths: tuple[float, ...]) -> str:
    """Given as z, y, x."""
    return " × ".join(f"{width:.6g}" for width in (widths[:1] if len(set(widths)) == 1 else widths[::-1])) + " m"


def _terrain(plan: Plan) -> str:
    terrain, ground, floor = plan.case.terrain, plan.ground, plan.tree.site.origin[2]
    if ground.lowest == ground.highest:
        return f"flat, at {floor + ground.lowest:.0f} m"
    source = printable(terrain.files[0].name) if terrain.files else terrain.shape or "formula"
    source += f" and {len(terrain.files) - 1} more" * (len(terrain.files) > 1)
    slope = math.degrees(math.atan(ground.steepest))
    return f"{source}, from {floor + ground.lowest:.0f} to {floor + ground.highest:.0f} m, slopes up to {slope:.1f}°"


def _wind(plan: Plan) -> str:
    """At the lowest ground, the summit and the top."""
    site, ground = plan.tree.site, plan.ground
    heights = sorted({ground.lowest, ground.highest, site.cells[2] * site.spacing[2]})
    return profile_in_words(plan.base.profile, [site.origin[2] + height for height in heights])


def summary(plan: Plan, hardware: Any, available: MemoryAvailable, comm: Communicator) -> list[str]:
    case, tree, site = plan.case, plan.tree, plan.tree.site
    air = sum(float(grid.air[grid.active].sum(dtype=np.float64)) for grid in tree.grids)
    refined = f", refined to {_spacing(tree.grids[-1].spacing)}" if len(tree.grids) > 1 else ""
    threads = (
        f", {hardware.max_compute_units} thread{'s' * (hardware.max_compute_units > 1)}" if available.is_cpu else ""
    )
    ranks = f" on each of {comm.size} ranks" if comm.size > 1 else ""
    lines = [
        f"Terrain  {_terrain(plan)}",
        f"Wind     {_wind(plan)}",
        f"Mesh     {' × '.join(map(str, site.cells))} cells of {_spacing(tree.grids[0].spacing)}{refined}; "
        f"{tree.cubes:,} cubes, about {air:,.0f} cells of air",
        f"Device   {hardware.name.strip()}{threads}{ranks}",
        f"Scheme   {case.numerics.scheme}, in {case.numerics.precision} precision",
    ]
    if site.area:
        size = " × ".join(f"{count * width:.6g}" for count, width in zip(site.cells, site.spacing, strict=True))
        lines.insert(1, f"Area     {site.area[0]:.6g} × {site.area[1]:.6g} m, in the middle of a domain of {size} m")
    if case.time.steady:
        lines.append(
            f"Steady   the wind crosses in {plan.pace.crossing:.0f} s; the limit is {case.time.duration:.0f} s"
        )
    lines += wind_warnings(case)
    if case.sponge.enabled and (bottom := sponge_bottom(case, site)) < site.origin[2] + plan.ground.highest:
        lines.append(f"Warning: the ground reaches into the sponge, which begins at {bottom:g} m. Raise the top.")
    if len(tree.grids) > 1 and site.spacing[0] > _FLATTEST_REFINED * site.spacing[2] * (1 + 1e-9):
        lines.append(
            f"Warning: with cells more than {_FLATTEST_REFINED} times as wide as they are tall, false waves can grow "
            "where levels meet. Make domain.spacing less flat, or set domain.levels = 0."
        )
    if case.numerics.scheme == "leapfrog" and plan.ground.deepest_cleft > _LEAPFROG_CLEFT:
        lines.append(
            "Warning: this ground is rough for the leapfrog scheme, and the run may become unstable. "
            'Use numerics.scheme = "split-explicit", which is made for it.'
        )
    return lines


def describe_step(fixed: float | None, limits: Limits) -> str:
    if limits.batched:
        length, reason = limits.substep_for(fixed), "time.step" if fixed else "sound"
        return f"Step     {length:.3g} s, set by {reason}, in batches of up to {limits.safe:.3g} s ({limits.binding})"
    step = f"{limits.safe:.3g} s, set by {limits.binding}, and adapted as the flow changes"
    if limits.safe > 1e20:
        step = f"{fixed:g} s, set by time.step" if fixed else "short at first, since no limit has a rate yet"
    elif fixed:
        step = f"{fixed:g} s, set by time.step ({limits.binding} would set {limits.safe:.3g} s)"
    return f"Step     {step}" + (f"; substeps of {limits.substep:.3g} s" if limits.substep < math.inf else "")


def estimates(plan: Plan, hardware: Any, available: MemoryAvailable, comm: Communicator) -> list[str]:
    """What --check adds to the summary."""
    case, expected = plan.case, forecast(plan)
    seconds, limits = sum(expected.seconds), expected.limits
    lines = ["", f"{'Level':>5}  {'Spacing':>20}  {'Cubes':>10}  {'Cells of air':>14}  {'Substep':>10}  {'Cost':>5}"]
    for grid, cells, cost in zip(plan.tree.grids, expected.cells, expected.seconds, strict=True):
        substep = f"{limits.substep / 2**grid.level:.3g} s" if limits.substep < math.inf else "none"
        lines.append(
            f"{grid.level:>5}  {_spacing(grid.spacing):>20}  {int(grid.active.sum()):>10,}  {cells:>14,.0f}  "
            f"{substep:>10}  {cost / (seconds or 1):>5.0%}"
        )
    cores = comm.size * hardware.max_compute_units if available.is_cpu else 1
    records = 1 + math.ceil(case.time.duration / (case.output.interval or case.time.duration or 1) - 1e-9)
    boxes = (grid.bounds(grid.state > 0) for grid in plan.tree.grids)
    points = sum(float(np.prod(box[1] - box[0] + 1.0)) for box in boxes if box)
    disk = points * (records * len(plan.kernels.manifest.outputs) + 1) * plan.arrays.value_bytes
    lines += [
        "",
        "Estimates:",
        describe_step(case.time.step, limits),
        f"Memory   {in_bytes(plan.memory.total_bytes)} of {in_bytes(available.total_bytes)}"
        + " a rank" * (comm.size > 1),
        f"Output   {records:,} record{'s' * (records > 1)}, up to {in_bytes(disk)}, and twice that during the run",
        f"Run time {spoken(seconds / cores)} for {expected.steps:,} steps on {cores} CPU core{'s' * (cores > 1)}, "
        "within a factor of about two, compilation aside",
    ]
    if case.time.step and case.time.step > min(limits.stable.values(), default=math.inf):
        lines.append("Warning: time.step is likely to be refused, or to make the run unstable. Leave it out.")
    return lines

"""Estimates of a run's steps and cost from the undisturbed air, made without a device."""

import math
from dataclasses import dataclass, replace

import numpy as np

from runtime.driver.plan import Plan
from runtime.stepping.limits import Limits, limits_from
from runtime.stepping.solver import settling_substeps
from stencilgen.manifest import COLUMN_STEPS
from stencilgen.substeps import longest_step, substeps_in

#: Seconds for a point and an array that a kernel takes, on one core of an AMD Zen 4, in single precision.
_IN_SUBSTEPS, _BETWEEN_SUBSTEPS = 2.3e-10, 6e-10
#: Seconds to launch one kernel on one level, with its ghost exchange.
_LAUNCH = 3e-5
#: Rows with cut cells cost this many times as much, and are about this many layers deep.
_CUT_COST, _CUT_LAYERS = 4, 5
#: The fastest sound wave that a scheme must follow, in radians for each cell that sound crosses.
_SOUND_RATE = {"leapfrog": 2.0}


@dataclass
class Forecast:
    limits: Limits
    steps: int
    #: For each level, its cells of air, and the seconds that one core spends on it.
    cells: list[float]
    seconds: list[float]


def _rates(plan: Plan) -> dict[str, list[float]]:
    """For the limits that follow from the base state, their peak on each level."""
    grids, base = plan.tree.grids, plan.base
    depth = grids[0].shape[0] * grids[0].spacing[0]
    heights = np.linspace(plan.ground.lowest, depth, 200)
    air = base.tables(heights)
    theta, sound = air["base_theta"], base.sound_speed(heights)
    buoyancy = float(np.sqrt(abs(base.gravity * np.gradient(theta, heights) / theta)).max())
    u, v = abs(air["base_wind_x"]), abs(air["base_wind_y"]) * (not grids[0].two_dimensional)
    local_step = plan.pace.local_step
    drift = 0 if local_step else u + v
    # Over the ground the wind speeds up and turns upward, roughly in proportion to the slope.
    slope = min(plan.ground.steepest, 1.0) * (heights <= plan.ground.highest + grids[-1].spacing[0])
    rates: dict[str, list[float]] = {"advection": [], "buoyancy": [], "mixing": [], "sound": []}
    for grid in grids:
        dz, dy, dx = grid.spacing
        widths = (dz, dx) if grid.two_dimensional else grid.spacing
        crossings = (u / dx + v / dy) * (1 + slope) + np.hypot(u, v) * slope / dz
        box = grid.bounds(grid.active)
        rates["advection"].append(float(crossings[heights <= (box[1][0] * dz if box else 0)].max(initial=0)))
        rates["buoyancy"].append(buoyancy)
        explicit = widths[bool(plan.parameters["has_implicit_mixing"]) :]
        rates["mixing"].append(plan.parameters.get("constant_viscosity", 0) * sum(4 / width**2 for width in explicit))
        rates["sound"].append(
            _SOUND_RATE.get(plan.case.numerics.scheme, 1)
            * float(np.hypot(plan.pace.sound_share * sound, 2 * drift).max())
            / (grid.least_width if plan.pace.has_implicit_sound else min(widths))
        )
    return rates


def _cost(plan: Plan, names: list[str], level: int, points: float, each: float) -> float:
    kernels = [plan.kernels.manifest.kernels[name] for name in names if name in plan.enabled]
    arrays = sum(
        min(map(len, kernel.arguments.values())) for kernel in kernels if kernel.region in ("air", *COLUMN_STEPS)
    )
    return arrays * points * each * plan.arrays.value_bytes / 4 + len(kernels) * _LAUNCH * (1 + (level > 0))


def forecast(plan: Plan) -> Forecast:
    manifest, time, rates = plan.kernels.manifest, plan.case.time, _rates(plan)
    known = [limit for limit in manifest.limits if limit.name in rates]
    limits = limits_from(manifest, known, np.array([rates[limit.name] for limit in known]))
    if plan.pace.local_step:
        limits = replace(limits, safe=min(plan.pace.local_step, longest_step(limits.substep)))
    length = limits.safe if limits.batched else time.step or limits.safe
    length = min(length, plan.case.output.interval or math.inf, time.duration or math.inf)
    result = Forecast(limits, math.ceil(plan.likely_duration / length), [], [])
    for grid in plan.tree.grids:
        cells = float(grid.air[grid.active].sum(dtype=np.float64))
        columns = np.outer(*map(np.diff, grid.edges[1:]))[grid.active.any(axis=0)].sum()
        points = cells + (_CUT_COST - 1) * min(cells, _CUT_LAYERS * float(columns))
        seconds = _cost(plan, manifest.diagnose, grid.level, points, _BETWEEN_SUBSTEPS)
        for stage in manifest.stages:
            substeps = substeps_in(stage, length, limits.substep_for(time.step)).taken
            substep = _cost(plan, stage.substep, grid.level, points, _IN_SUBSTEPS)
            seconds += substeps * (1 if stage.single_substep else 2**grid.level) * substep
            seconds += _cost(plan, stage.before + stage.after, grid.level, points, _BETWEEN_SUBSTEPS)
        seconds *= result.steps
        if (settling := manifest.settling) and result.steps and plan.ground.steepest:
            substep = _cost(plan, settling.substep, grid.level, points, _IN_SUBSTEPS)
            seconds += settling_substeps(settling, plan.tree.grids[0], plan.parameters) * 2**grid.level * substep
        result.cells.append(cells)
        result.seconds.append(seconds)
    return result

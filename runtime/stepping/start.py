"""Give the device its tables, its geometry and the state at time zero."""

import numpy as np

from runtime.atmosphere.base_state import BaseState
from runtime.case import Case
from runtime.errors import InputError
from runtime.mesh.grid import CORNER
from runtime.mesh.roughness import Roughness
from runtime.schedule.level import Level
from runtime.schedule.rows import Layers
from runtime.stepping.ground_heat import centres, first_maps
from runtime.stepping.solver import Solver
from runtime.stepping.totals import total
from runtime.terrain import Site
from stencilgen.manifest import Calibration


def _used(solver: Solver, kind: str) -> list[str]:
    manifest = solver.manifest
    arrays = manifest.arrays_of(solver.enabled)
    return [name for name, q in manifest.quantities.items() if q.kind == kind and name in arrays and not q.source]


def changing_tables(solver: Solver) -> list[str]:
    """Those of stencilgen/specs/large_scale.py."""
    return [name for name in _used(solver, "profile") if name.startswith(("earlier_change_of_", "later_change_of_"))]


def half_levels(level: Level) -> np.ndarray:
    """The heights of a profile's table, from the floor."""
    window = level.patch.window
    return (window.start[0] + np.arange(2 * window.shape[0] + 1) / 2) * level.patch.grid.spacing[0]


def _base_fluxes(base: BaseState, heights: np.ndarray, depth: float, finest_layers: int) -> dict[str, np.ndarray]:
    """Means over a layer about each height, taken on the finest level's planes."""
    tables = [base.tables(heights + depth * share) for share in np.linspace(-0.5, 0.5, finest_layers + 1)]
    fluxes = {axis: [table["base_density"] * table[f"base_wind_{axis}"] for table in tables] for axis in "xy"}
    return {f"base_flux_{axis}": np.trapezoid(flux, axis=0) / finest_layers for axis, flux in fluxes.items()}


def _load_tables(solver: Solver, case: Case, level: Level, base: BaseState, roughness: Roughness) -> None:
    patch = level.patch
    heights = half_levels(level)
    tables = base.tables(heights) | dict.fromkeys(changing_tables(solver), np.zeros(len(heights)))
    tables["ground"] = patch.columns.heights[:-1, :-1] * patch.grid.spacing[0]
    tables["over_finer_ground"] = patch.over_finer_ground()
    tables["roughness"] = roughness.on_corners(patch.grid, *patch.window.indices[1:])
    if "base_flux_x" in solver.manifest.quantities or patch.grid.has_coarse_ground:
        # With coarse ground each level keeps its own, and the interpolation of momentum makes up the difference.
        finer_levels = 0 if patch.grid.has_coarse_ground else len(solver.levels) - 1 - patch.grid.level
        level.base_fluxes = _base_fluxes(base, heights, patch.grid.spacing[0], 2**finer_levels)
        tables |= level.base_fluxes
    tables |= first_maps(case, base, level)
    if case.surface.heat_flux is not None:
        tables["heat_flux"] = tables["earlier_ground_flux"]
    for name in _used(solver, "profile") + _used(solver, "map"):
        if name not in tables:
            raise InputError(f"physics.equations: the runtime has no table {name!r}, only {', '.join(tables)}.")
        level.set_table(name, tables[name])


def _load_surface_normals(level: Level) -> None:
    window, surface = level.patch.window, level.surface
    k, j, i = window.local(tuple(surface.corners.T))
    for layer in np.unique(k).tolist():
        for name, component in zip("zyx", surface.normals.T, strict=True):
            plane = np.zeros(window.shape[1:])
            plane[j[k == layer], i[k == layer]] = component[k == layer]
            level.write(f"surface_normal_{name}", plane, layer)


def _needed_geometry(solver: Solver) -> list[str]:
    """Of the kernels that derive geometry, those that the physics which is on depends on. The rest take no memory."""
    manifest = solver.manifest
    read, needed = manifest.arrays_of(name for name in solver.enabled if name not in manifest.geometry), []
    for name in reversed(manifest.geometry):
        if name in solver.enabled and not read.isdisjoint(manifest.kernels[name].writes):
            read |= manifest.arrays_of([name])
            needed.append(name)
    return needed[::-1]


def _load_geometry(solver: Solver, level: Level) -> None:
    manifest = solver.manifest
    reach = max(max(map(abs, kernel.geometry_cells)) for kernel in manifest.kernels.values())
    layers, used = level.patch.geometry_layers(reach), _used(solver, "geometry")
    for layer, planes in level.patch.geometry(layers):
        for name in planes.keys() & used:
            if planes[name].any():  # Arrays start as zeros, which cost no memory until they are written.
                level.write(name, planes[name], layer)
    if "surface_normal_z" in used:
        _load_surface_normals(level)
    in_domain = range(-level.patch.window.start[0], level.patch.grid.shape[0] + 1 - level.patch.window.start[0])
    inner = tuple(layer for layer in layers if layer - 1 in layers and layer + 1 in layers and layer in in_domain)
    for name in _needed_geometry(solver):
        solver.queue(level.launch(solver.program(name, level.patch.grid.level), name, "all", Layers(inner)))
        solver.device.queue.finish()


def _load_wall_distance(solver: Solver, number: int) -> None:
    level = solver.levels[number]
    patch, computed = level.patch, level.patch.computed(CORNER)
    for layer in np.flatnonzero(computed.any(axis=(1, 2))).tolist():
        j, i = np.nonzero(computed[layer])
        corners = np.add((np.full_like(j, layer), j, i), np.array(patch.window.start)[:, None])
        plane = np.zeros(computed.shape[1:])
        plane[j, i] = solver.tree.distance(*(corners * np.array(patch.grid.spacing)[:, None]))
        level.write("wall_distance", plane, layer)
    solver.exchange.written(["wall_distance"], number)


def _load_disturbance(case: Case, site: Site, level: Level, base: BaseState) -> None:
    formula = case.atmosphere.theta_perturbation
    if formula is None or "initial_warming" not in level.manifest.quantities:
        return
    z, y, x = (centres(level, axis) for axis in range(3))
    floor = site.origin[2]
    for layer, height in enumerate(z):
        level.write("initial_warming", formula(x=x, y=y[:, None], z=height + floor), layer)
    if not case.atmosphere.balanced:
        return
    # Every column hangs from the pressure at the top of the corner column, which keeps that at the floor.
    grid = level.patch.grid
    heights = (np.arange(grid.shape[0]) + 0.5) * grid.spacing[0]
    corner_x, corner_y = (-(site.cells[axis] - 1) * site.spacing[axis] / 2 for axis in (0, 1))
    pressure = base.balancing_pressure(formula(x=corner_x, y=corner_y, z=heights + floor), heights)[-1]
    for k in reversed(range(grid.shape[0])):
        if k + 1 < grid.shape[0]:
            pair = heights[[k + 1, k]]
            warming = formula(x=x, y=y[:, None], z=pair[:, None, None] + floor)
            pressure = base.balancing_pressure(warming, pair, pressure)[1]
        if 0 <= (layer := k - level.patch.window.start[0]) < len(z):
            level.write("initial_pressure", np.broadcast_to(pressure, (len(y), len(x))), layer)


def calibrate(solver: Solver, calibration: Calibration) -> None:
    def total_at(value: float) -> float:
        solver.parameters[calibration.parameter] = value
        solver.send_parameters()
        solver.run(calibration.kernels)
        return total(solver, calibration.total)

    without, with_one = total_at(0), total_at(1)
    total_at(without / (without - with_one) if without != with_one else 0)


def start(solver: Solver, case: Case, base: BaseState, roughness: Roughness) -> None:
    solver.send_parameters()
    for number, level in enumerate(solver.levels):
        _load_tables(solver, case, level, base, roughness)
        _load_geometry(solver, level)
        if "wall_distance" in solver.manifest.arrays_of(solver.enabled):
            _load_wall_distance(solver, number)
        _load_disturbance(case, solver.tree.site, level, base)
    solver.run(solver.manifest.initial)
    for calibration in solver.manifest.calibrations:
        if not calibration.when or solver.parameters[calibration.when]:
            calibrate(solver, calibration)
    solver.run(solver.manifest.diagnose)

"""From a case to a solver that stands at time zero."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runtime.atmosphere.base_state import BaseState, build_base_state
from runtime.case import Case
from runtime.case.model import UNSET
from runtime.communicator import Communicator
from runtime.device.choose import choose_device
from runtime.device.device import Device
from runtime.device.kernels import Kernels, find_kernels
from runtime.driver import bounds
from runtime.driver.memory import Arrays, MemoryAvailable, MemoryNeeded, memory_needed
from runtime.driver.spec_fit import require_spec_fits
from runtime.mesh.build import Tree, build_mesh_tree
from runtime.mesh.design import design_domain
from runtime.mesh.ground import Ground, require_boxes_inside, require_headroom, survey
from runtime.mesh.roughness import Roughness
from runtime.output.identity import Identity, identity
from runtime.output.layout import WIND
from runtime.output.stations import check_stations, wind_kernels
from runtime.stepping.data import CaseData, load_data, read_data
from runtime.stepping.pace import MOST_CROSSINGS, Pace, choose_pace
from runtime.stepping.parameters import narrow_sides, parameter_values, sponge_bottom
from runtime.stepping.solver import Solver
from runtime.stepping.start import start
from stencilgen.manifest import Manifest

#: A level's cells times substeps beyond which kernels compiled for the very mesh repay their compiling.
_WORTH_FITTING = 1.5e9
#: The same for a persistent kernel, over all levels. Its program serves other meshes too.
_WORTH_PERSISTING = 1e8
_ROUGH_SOUND_SPEED = 400
#: A steady run over a smooth hill takes about half as many, and one over rugged ground twice.
_USUAL_CROSSINGS = 4


@dataclass
class Plan:
    """All that is known before a device is touched."""

    #: As the user gave it, and with the mesh and the time limit that the program chose.
    given: Case
    case: Case
    kernels: Kernels
    tree: Tree
    base: BaseState
    parameters: dict[str, float]
    ground: Ground
    roughness: Roughness
    pace: Pace
    #: The kernels of the physics that is switched on, the arrays that they take, and the fullest rank's memory.
    enabled: list[str]
    arrays: Arrays
    memory: MemoryNeeded
    data: CaseData

    @property
    def likely_duration(self) -> float:
        time = self.case.time
        return min(time.duration, _USUAL_CROSSINGS * self.pace.crossing) if time.steady else time.duration

    @property
    def cell_substeps(self) -> list[float]:
        """On each level, roughly, for the whole run."""
        distance = self.likely_duration * _ROUGH_SOUND_SPEED * self.pace.sound_share
        return [float(grid.air[grid.active].sum()) * distance / min(grid.spacing) for grid in self.tree.grids]

    @property
    def identity(self) -> Identity:
        return identity(self.case, self.tree, self.ground, self.base)

    @property
    def completed_case(self) -> Case:
        """The case with the defaults that follow from the terrain and the spec filled in."""
        case, site = self.given, self.tree.site
        size = (
            case.domain.size
            or site.area
            or tuple(cells * width for cells, width in zip(site.cells, site.spacing, strict=True))
        )
        derived: dict[str, dict[str, object]] = {
            "domain": {"size": size},
            "sponge": {"bottom": sponge_bottom(case, site)},
        }
        derived["terrain"] = {"center": case.terrain.center or site.center}
        derived["atmosphere"] = {"start": self.base.profile.start}
        if case.time.duration > 0 and not case.time.steady:
            derived["output"] = {"interval": case.output.interval or case.time.duration}
        return case.model_copy(
            update={name: getattr(case, name).model_copy(update=keys) for name, keys in derived.items()}
        )


def _with_time_limit(case: Case, manifest: Manifest, pace: Pace) -> Case:
    if case.time.steady and not (manifest.state_mean.add and len(wind_kernels(manifest)) == len(WIND)):
        raise case.error(
            "time.steady", "needs the atmosphere's wind, which the spec lacks. Give time.duration instead."
        )
    if case.time.duration != UNSET:
        return case
    return case.model_copy(update={"time": case.time.model_copy(update={"duration": MOST_CROSSINGS * pace.crossing})})


def plan_run(
    case: Case, comm: Communicator, say: Callable[[str], None], available: MemoryAvailable | None = None
) -> Plan:
    """Each check comes before the first large thing that it guards."""
    available, precision = available or MemoryAvailable(), case.numerics.precision
    given = case
    case, site = design_domain(given)
    bounds.require_tiling(given, site)
    require_boxes_inside(case, site)
    kernels = find_kernels(
        case.physics.moisture if case.is_moist else case.numerics.scheme, case.physics.equations, say
    )
    manifest = kernels.manifest
    fewest = Arrays.of(manifest, [name for name, kernel in manifest.kernels.items() if not kernel.when], precision)
    bounds.require_roots_fit(
        case, site, fewest, Arrays.of(manifest, [*manifest.kernels], precision), available, comm.size
    )
    bounds.require_tree_fits(case, site)

    if not manifest.limits and case.time.step is None and case.time.duration > 0:
        raise case.error("time.step", "the spec has no Limit to choose the step from. Add one, or set the step.")
    gravity = manifest.quantities.get("gravity")
    default_gravity = (gravity.value or 0.0) if gravity else 0.0
    base = build_base_state(case, site, kernels.thermodynamics, case.parameters.get("gravity", default_gravity))
    for note in (*site.notes, *base.profile.notes, *narrow_sides(site)):
        say(note)

    tree = build_mesh_tree(case, site, comm.size)
    roughness = Roughness(case, tree)
    for note in roughness.notes:
        say(note)
    air = base.tables(np.zeros(1))
    upwind = roughness.upwind((float(air["base_wind_x"][0]), float(air["base_wind_y"][0])))
    ground = survey(tree)
    pace = choose_pace(case, tree, base, manifest, upwind, ground.steepest)
    case = _with_time_limit(case, manifest, pace)
    bounds.require_countable(case)
    data = read_data(case, site, manifest)
    for note in data.notes:
        say(note)
    parameters = parameter_values(case, site, base, manifest, pace, upwind)
    enabled = manifest.enabled(parameters)
    require_spec_fits(case, manifest, enabled, len(tree.grids))
    arrays = Arrays.of(manifest, enabled, precision)
    require_headroom(case, tree, ground)
    check_stations(case, tree, manifest)
    needs = comm.allgather(memory_needed(tree, ground.highest - ground.lowest, arrays, comm.rank, available.is_cpu))
    fullest = MemoryNeeded(max(need.total_bytes for need in needs), max(need.slots for need in needs))
    bounds.require_mesh_fits(case, site, fullest, arrays, available, len(tree.grids) - 1)
    return Plan(given, case, kernels, tree, base, parameters, ground, roughness, pace, enabled, arrays, fullest, data)


def build_solver(plan: Plan, comm: Communicator, device_name: str | None = None, threads: int | None = None) -> Solver:
    precision = plan.case.numerics.precision
    hardware = choose_device(device_name, threads, precision == "double", comm)

    device = Device(hardware, plan.kernels, precision)
    fitted = [level for level, work in enumerate(plan.cell_substeps) if work > _WORTH_FITTING]
    persistent = sum(plan.cell_substeps) > _WORTH_PERSISTING
    solver = Solver(device, comm, plan.kernels.manifest, plan.tree, dict(plan.parameters), fitted, persistent)
    load_data(solver, plan.data)
    start(solver, plan.case, plan.base, plan.roughness)
    return solver

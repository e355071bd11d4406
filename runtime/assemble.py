"""From a case to a solver that stands at time zero."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from runtime.atmosphere.base_state import BaseState, build_base_state
from runtime.case import Case
from runtime.device.choose import choose_device
from runtime.kernels import Json, Kernels, find_kernels
from runtime.mesh.build import Tree, plant_tree
from runtime.results.stations import check_stations
from runtime.sizing import bounds
from runtime.sizing.ground import Ground, require_boxes_inside, require_headroom, survey
from runtime.sizing.memory import Arrays, Footprint, Room, footprint
from runtime.stepping.parameters import narrow_sides, parameter_values, sponge_bottom
from runtime.team import Team
from runtime.terrain import build_site

if TYPE_CHECKING:
    from runtime.stepping.solver import Solver

#: A level's cells times substeps beyond which kernels compiled for the very mesh win back their compilation.
_WORTH_FITTING = 1.5e9
#: The same for a crew, over all levels. Its program serves other meshes too.
_WORTH_A_CREW = 1e8
_ROUGH_SOUND_SPEED = 400


@dataclass
class Plan:
    """All that is known before a device is touched."""

    case: Case
    kernels: Kernels
    tree: Tree
    base: BaseState
    parameters: dict[str, float]
    ground: Ground
    #: The kernels of the physics that is switched on, the arrays that they take, and the fullest rank's memory.
    enabled: list[str]
    arrays: Arrays
    footprint: Footprint

    @property
    def cell_substeps(self) -> list[float]:
        """On each level, roughly, for the whole run."""
        distance = self.case.time.duration * _ROUGH_SOUND_SPEED
        return [float(grid.air[grid.active].sum()) * distance / min(grid.spacing) for grid in self.tree.grids]

    @property
    def completed_case(self) -> Case:
        """The case with the defaults that follow from the terrain and the spec filled in."""
        case, site = self.case, self.tree.site
        size = case.domain.size or tuple(cells * width for cells, width in zip(site.cells, site.spacing, strict=True))
        derived: dict[str, Json] = {"domain": {"size": size}, "sponge": {"bottom": sponge_bottom(case, site)}}
        derived["terrain"] = {"center": case.terrain.center or site.center}
        if case.time.duration > 0:
            derived["output"] = {"interval": case.output.interval or case.time.duration}
        return case.model_copy(
            update={name: getattr(case, name).model_copy(update=keys) for name, keys in derived.items()}
        )


def plan_run(case: Case, team: Team, say: Callable[[str], None], room: Room | None = None) -> Plan:
    """Each check comes before the first large thing that it guards."""
    room, precision = room or Room(), case.numerics.precision
    bounds.require_countable(case)
    site = build_site(case)
    bounds.require_tiling(case, site)
    require_boxes_inside(case, site)
    kernels = find_kernels(case.numerics.scheme, case.physics.equations, say)
    switches = {name: kernel["when"] for name, kernel in kernels.manifest["kernels"].items()}
    fewest = Arrays.of(kernels.manifest, [name for name, switch in switches.items() if not switch], precision)
    bounds.require_roots_fit(case, site, fewest, Arrays.of(kernels.manifest, [*switches], precision), room, team.size)
    bounds.require_tree_fits(case, site)

    if not kernels.manifest["limits"] and case.time.step is None and case.time.duration > 0:
        raise case.error("time.step", "the spec has no Limit to choose the step from. Add one, or set the step.")
    default_gravity = kernels.manifest["quantities"].get("gravity", {"value": 0.0})["value"]
    base = build_base_state(case, site, kernels.thermodynamics, case.parameters.get("gravity", default_gravity))
    for note in (*site.notes, *base.profile.notes, *narrow_sides(site)):
        say(note)
    parameters = parameter_values(case, site, base, kernels.manifest)
    enabled = [name for name, switch in switches.items() if not switch or parameters[switch]]

    tree = plant_tree(case, site, team.size)
    ground, arrays = survey(tree), Arrays.of(kernels.manifest, enabled, precision)
    require_headroom(case, tree, ground)
    check_stations(case, tree, kernels.manifest)
    needs = team.everyone(footprint(tree, ground.highest - ground.lowest, arrays, team.rank, room.is_cpu))
    fullest = Footprint(max(need.total_bytes for need in needs), max(need.slots for need in needs))
    bounds.require_mesh_fits(case, site, fullest, arrays, room, len(tree.grids) - 1)
    return Plan(case, kernels, tree, base, parameters, ground, enabled, arrays, fullest)


def build_solver(plan: Plan, team: Team, device_name: str | None = None, threads: int | None = None) -> "Solver":
    precision = plan.case.numerics.precision
    hardware = choose_device(device_name, threads, precision == "double", team)
    # These load PyOpenCL, which must come after PoCL's settings.
    from runtime.device.device import Device
    from runtime.stepping.solver import Solver
    from runtime.stepping.start import start

    device = Device(hardware, plan.kernels, precision)
    fitted = [level for level, work in enumerate(plan.cell_substeps) if work > _WORTH_FITTING]
    in_crew = sum(plan.cell_substeps) > _WORTH_A_CREW
    solver = Solver(device, team, plan.kernels.manifest, plan.tree, dict(plan.parameters), fitted, in_crew)
    start(solver, plan.case, plan.base)
    return solver

"""From a case to a solver that stands at time zero."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from runtime.atmosphere.base_state import BaseState, build_base_state
from runtime.case import Case
from runtime.device.choose import choose_device
from runtime.kernels import Json, Kernels, find_kernels
from runtime.mesh.build import Tree, plant_tree
from runtime.stepping.parameters import parameter_values, sponge_bottom
from runtime.team import Team
from runtime.terrain import build_site

if TYPE_CHECKING:
    from runtime.stepping.solver import Solver

#: Cells times substeps beyond which kernels compiled for the very mesh win back their compilation.
_WORTH_FITTING = 1e9
_ROUGH_SOUND_SPEED = 400


@dataclass
class Plan:
    """All that is known before a device is touched."""

    case: Case
    kernels: Kernels
    tree: Tree
    base: BaseState
    parameters: dict[str, float]

    @property
    def cell_substeps(self) -> float:
        """Roughly, for the whole run."""
        return self.case.time.duration * sum(
            float(grid.air[grid.active].sum()) * _ROUGH_SOUND_SPEED / min(grid.spacing) for grid in self.tree.grids
        )

    @property
    def completed_case(self) -> Case:
        """The case with the defaults that follow from the terrain and the spec filled in."""
        case, site = self.case, self.tree.site
        size = case.domain.size or tuple(cells * width for cells, width in zip(site.cells, site.spacing, strict=True))
        derived: dict[str, Json] = {"domain": {"size": size}, "sponge": {"bottom": sponge_bottom(case, site)}}
        if case.time.duration > 0:
            derived["output"] = {"interval": case.output.interval or case.time.duration}
        return case.model_copy(
            update={name: getattr(case, name).model_copy(update=keys) for name, keys in derived.items()}
        )


def plan_run(case: Case, team: Team, say: Callable[[str], None]) -> Plan:
    site = build_site(case)
    kernels = find_kernels(case.numerics.scheme, case.physics.equations, say)
    if not kernels.manifest["limits"] and case.time.step is None and case.time.duration > 0:
        raise case.error("time.step", "the spec has no Limit to choose the step from. Add one, or set the step.")
    default_gravity = kernels.manifest["quantities"].get("gravity", {"value": 0.0})["value"]
    base = build_base_state(case, site, kernels.thermodynamics, case.parameters.get("gravity", default_gravity))
    for note in (*site.notes, *base.profile.notes):
        say(note)
    parameters = parameter_values(case, site, base, kernels.manifest)
    return Plan(case, kernels, plant_tree(case, site, team.size), base, parameters)


def build_solver(plan: Plan, team: Team, device_name: str | None = None, threads: int | None = None) -> "Solver":
    precision = plan.case.numerics.precision
    hardware = choose_device(device_name, threads, precision == "double", team)
    # These load PyOpenCL, which must come after PoCL's settings.
    from runtime.device.device import Device
    from runtime.stepping.solver import Solver
    from runtime.stepping.start import start

    device = Device(hardware, plan.kernels, precision)
    fitted = plan.cell_substeps > _WORTH_FITTING
    solver = Solver(device, team, plan.kernels.manifest, plan.tree, dict(plan.parameters), fitted)
    start(solver, plan.case, plan.base)
    return solver

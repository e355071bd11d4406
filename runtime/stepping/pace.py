"""How fast sound travels in a run, and the steps and the time limit of a steady one."""

import math
from dataclasses import dataclass

import numpy as np

from runtime.atmosphere.base_state import BaseState
from runtime.case import Case
from runtime.mesh.build import Tree
from stencilgen.manifest import Manifest
from stencilgen.substeps import LOCAL_DRIFT, substeps_in

#: The wind near the ground moves this share of the finest cell in a step, which leaves room for it to speed up.
_COURANT = 0.7
#: Sound is at least this many times as fast as that wind, and half as many times as the strongest.
_SOUND_OVER_WIND = 3.5
#: m/s. In a calm, differences of temperature still drive winds.
_LEAST_SPEED, _LEAST_SPEED_WITH_HEAT = 0.3, 3.0
#: On steeper ground the small cells need merging sideways, which a solver along columns cannot do. Sound was seen to
#: grow under slopes of four.
_STEEPEST_IMPLICIT = 1.0
#: The time limit of a steady run that gives none.
MOST_CROSSINGS = 15


@dataclass(frozen=True)
class Pace:
    #: The run's speed of sound over the true one.
    sound_share: float
    #: Seconds in which the wind near the ground crosses the domain.
    crossing: float
    #: The step of the points that can bear it, if each takes its own.
    local_step: float | None
    carries_heat: bool
    has_implicit_sound: bool


def undisturbed_speed(case: Case, base: BaseState, roughness: float, heights: np.ndarray) -> np.ndarray:
    """At heights above the floor, or above the ground if the wind follows that."""
    air, reference = base.tables(heights), case.atmosphere.wind_height
    speed, relations = np.hypot(air["base_wind_x"], air["base_wind_y"]), base.relations
    stability = 1 / (case.atmosphere.obukhov_length or math.inf)
    depth = relations["layer_depth"](stability, case.parameters.get("stable_layer_depth", relations["least_depth"]()))

    def profile(height: np.ndarray | float) -> np.ndarray:
        within = np.minimum(height, depth)
        correction = relations["momentum_correction"](within, roughness, stability) if stability else 0
        return relations["log_profile"](within, roughness) + correction

    return speed * profile(heights) / profile(reference) if reference else speed


def _carries_heat(case: Case, theta: np.ndarray) -> bool:
    air = case.atmosphere
    sources = (case.surface.heating, air.theta_perturbation, air.obukhov_length, case.physics.equations)
    return not case.time.steady or np.ptp(theta) > 0 or any(source is not None for source in sources)


def _filling_substeps(sound_speed: float, step: float, cell: float, manifest: Manifest) -> float:
    """The fastest sound that takes no more substeps than this one would."""
    courant = min(limit.safety * limit.courant for limit in manifest.limits if limit.bounds == "substep")
    stage, reach = manifest.stages[-1], 0.99 * courant * cell / (1 + LOCAL_DRIFT)
    count = substeps_in(stage, step, reach / sound_speed).needed
    return count * min([1, *stage.few_substeps[count - 1 : count]]) * reach / step


def choose_pace(case: Case, tree: Tree, base: BaseState, manifest: Manifest, roughness: float, steepest: float) -> Pace:
    site, finest = tree.site, tree.grids[-1]
    axes = (2,) if finest.two_dimensional else (1, 2)
    width, depth = finest.least_width, site.cells[2] * site.spacing[2]
    heights = np.linspace(0, depth, 200)
    theta, true_speed = base.tables(heights)["base_theta"], float(base.sound_speed(heights).max())
    strongest = float(undisturbed_speed(case, base, roughness, heights).max())
    carries_heat = _carries_heat(case, theta)
    near_ground = float(undisturbed_speed(case, base, roughness, np.array([min(width, depth)]))[0])
    speed = max(near_ground, strongest / 2, _LEAST_SPEED_WITH_HEAT if carries_heat else _LEAST_SPEED)
    crossing = max(finest.shape[axis] * finest.spacing[axis] for axis in axes) / speed

    sound_speed = case.numerics.sound_speed
    if sound_speed is not None and sound_speed < min(2 * strongest, true_speed):
        raise case.error(
            "numerics.sound_speed",
            f"{sound_speed:g} m/s is too slow for a wind of {strongest:.3g} m/s. "
            f"Give at least {math.ceil(2 * strongest)}, or leave it out.",
        )
    # A user's terms and tracers have limits of their own, which know nothing of local steps.
    is_local = case.time.steady and case.physics.turbulence == "rans" and case.physics.equations is None
    step = _COURANT * width / speed
    if case.time.steady and sound_speed is None:
        # Sound must outrun the deepest gravity wave too.
        wave_speed = math.sqrt(abs(base.gravity) * depth * float(np.ptp(theta) / theta.mean()))
        sound_speed = max(_SOUND_OVER_WIND * speed, wave_speed)
        if is_local:
            sound_speed = _filling_substeps(
                sound_speed, step, min(tree.grids[0].spacing[a] for a in (0, *axes)), manifest
            )
    share = min(1.0, (sound_speed or math.inf) / true_speed)
    is_implicit = tree.has_flat_columns and steepest <= _STEEPEST_IMPLICIT and not is_local
    is_implicit &= "has_implicit_sound" in manifest.parameters
    return Pace(share, crossing, step if is_local else None, carries_heat, is_implicit)

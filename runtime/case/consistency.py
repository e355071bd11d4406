"""Checks that involve more than one key. Each yields (key, fault and cure)."""

import math
from collections.abc import Iterator

from runtime.case.model import (
    CHOSEN_WITH_GROUND_SPACING,
    REPLACED_BY_SOUNDING,
    TERRAIN_SOURCES,
    UNSET,
    WIND_BY_DIRECTION,
    Case,
)
from runtime.case.values import shown

Faults = Iterator[tuple[str, str]]


def inconsistencies(case: Case) -> Faults:
    for check in (_spacing, _size, _refinement, _terrain, _air, _wind, _stability, _time, _moisture, _scheme, _masts):
        yield from check(case)


def _spacing(case: Case) -> Faults:
    if case.domain.ground_spacing is not None:
        for key in CHOSEN_WITH_GROUND_SPACING:
            if key in case.domain.model_fields_set:
                yield f"domain.{key}", "is chosen by the program when domain.ground_spacing is set. Remove one of them."
    elif UNSET in case.domain.spacing:
        yield "domain.spacing", "is missing. Add it, such as spacing = 200, or ground_spacing to have the mesh chosen."


def _size(case: Case) -> Faults:
    if case.domain.size is None:
        if case.terrain.file is None:
            yield (
                "domain.size",
                "is missing. Add size = [x, y, z] in metres; only a terrain file implies one.",
            )
        return
    if len(case.domain.size) not in ((2, 3) if case.domain.ground_spacing else (3,)):
        alone = "or [x, y]" if case.domain.ground_spacing else "since x and y stand alone only with ground_spacing"
        yield "domain.size", f"cannot be {shown(case.domain.size)}. Write [x, y, z] in metres, {alone}."
        return
    if case.domain.ground_spacing or UNSET in case.domain.spacing:
        return
    for axis, size, spacing in zip("xyz", case.domain.size, case.domain.spacing, strict=True):
        cells = size / spacing
        if round(cells) < 1 or not math.isclose(cells, round(cells), rel_tol=1e-9, abs_tol=1e-6):
            nearest = [f"{n * spacing:.12g}" for n in (math.floor(cells), math.floor(cells) + 1) if n]
            yield (
                "domain.size",
                f"{size:.12g} m in {axis} is not a whole number of {spacing:.12g} m cells. "
                f"Use {' or '.join(nearest)}, or change domain.spacing.",
            )


def _refinement(case: Case) -> Faults:
    levels = case.domain.levels
    if case.domain.coarse_ground and levels and all(refine.level < levels for refine in case.domain.refine):
        cure = f"Add a [[domain.refine]] with level = {levels} over the ground that matters, or remove this key."
        yield "domain.coarse_ground", f"would leave no cell at the finest level. {cure}"
    for index, refine in enumerate(case.domain.refine):
        if refine.level > case.domain.levels:
            yield (
                f"domain.refine[{index}].level",
                f"{refine.level} is above domain.levels = {case.domain.levels}. "
                f"Set domain.levels = {refine.level}, or lower this level.",
            )
        for axis, (low, high) in zip("xyz", refine.box, strict=True):
            if low > high:
                yield f"domain.refine[{index}].box", f"{axis} runs backwards. Write [{high:g}, {low:g}]."


def _terrain(case: Case) -> Faults:
    terrain = case.terrain
    sources = [f"terrain.{key}" for key in TERRAIN_SOURCES if getattr(terrain, key) is not None]
    if len(sources) > 1:
        yield sources[0], f"cannot be used with {' or '.join(sources[1:])}. Keep one of them."
    if terrain.shape is not None:
        for key in ("radius",) if terrain.shape == "hemisphere" else ("height", "radius"):
            if getattr(terrain, key) is None:
                yield f"terrain.{key}", f'is missing. Shape "{terrain.shape}" needs it, in metres.'
        if terrain.shape != "hemisphere" and (height := terrain.height or 0) < min(0, -terrain.offset):
            yield (
                "terrain.height",
                f"{height:g} m reaches below the floor at z = 0. "
                f"Make it positive, or for a hollow set terrain.offset = {-height:g}.",
            )
    if terrain.formula is not None and "z" in terrain.formula.names:
        yield "terrain.formula", "gives the height of the ground, so it cannot use z. Write it in x and y."


def _air(case: Case) -> Faults:
    if case.atmosphere.sounding is not None:
        for key in REPLACED_BY_SOUNDING:
            if key in case.atmosphere.model_fields_set:
                yield f"atmosphere.{key}", "cannot be used with atmosphere.sounding. Remove one of them."
    if case.physics.turbulence == "constant" and case.physics.viscosity is None:
        yield "physics.viscosity", 'is missing. With turbulence = "constant", add it in m²/s: viscosity = 75.'


def _wind(case: Case) -> Faults:
    air = case.atmosphere
    given = [key for key in WIND_BY_DIRECTION if getattr(air, key) is not None]
    if given and "wind" in air.model_fields_set:
        yield f"atmosphere.{given[0]}", "cannot be used with atmosphere.wind. Remove one of them."
    elif given == ["wind_direction"]:
        yield "atmosphere.wind_speed", "is missing. With wind_direction, add it in m/s: wind_speed = 8."
    elif given == ["wind_speed"]:
        yield "atmosphere.wind_direction", "is missing. Add where the wind comes from: wind_direction = 270."
    elif air.wind_height and not given and "wind" not in air.model_fields_set and air.sounding is None:
        yield "atmosphere.wind_speed", "is missing. With wind_height, add it in m/s, and wind_direction in degrees."
    roughness = case.surface.roughness
    if air.wind_height and isinstance(roughness, float) and air.wind_height <= roughness:
        yield "atmosphere.wind_height", f"is not above surface.roughness, {roughness:g} m. Give the wind higher up."


def _stability(case: Case) -> Faults:
    surface, air = case.surface, case.atmosphere
    if surface.temperature and surface.heat_flux:
        yield "surface.temperature", "cannot be used with surface.heat_flux. Remove one of them."
    if surface.stability and surface.condition != "log-law":
        yield "surface.stability", 'is part of the log law. Remove it, or use surface.condition = "log-law".'
    if surface.temperature and surface.condition != "log-law" and case.physics.turbulence == "none":
        cure = 'Use surface.condition = "log-law", or another physics.turbulence.'
        yield "surface.temperature", f"nothing would carry the ground's heat into the air. {cure}"
    for key in ("temperature", "heat_flux"):
        if (formula := getattr(surface, key)) and "t" in formula.names:
            if case.time.steady:
                yield f"surface.{key}", "changes with t, so the run cannot become steady. Remove t, or time.steady."
            elif case.numerics.scheme == "leapfrog":
                yield f"surface.{key}", 'the leapfrog scheme has no t. Use numerics.scheme = "split-explicit".'
    if air.obukhov_length is not None and air.sounding is None:
        if air.wind_height is None:
            yield "atmosphere.wind_height", "is missing. obukhov_length describes the boundary layer that it gives."
        if abs(air.obukhov_length) < 1:
            cure = "Give at least 1 m in stable air or at most -1 m in unstable air, and leave it out in neutral air."
            yield "atmosphere.obukhov_length", f"cannot be {air.obukhov_length:g} m. {cure}"


def _time(case: Case) -> Faults:
    if case.time.duration == UNSET and not case.time.steady:
        yield "time.duration", "is missing. Add it, such as duration = 3600, or steady = true to run until steady."
    if case.time.steady and case.output.mean_from is not None:
        yield "output.mean_from", "cannot be used with time.steady, which averages by itself. Remove one of them."


def _moisture(case: Case) -> Faults:
    if case.is_moist and case.time.steady:
        yield "physics.moisture", "cannot be used with time.steady: rain needs true time. Give time.duration instead."
    if case.is_moist and case.numerics.sound_speed is not None:
        yield (
            "numerics.sound_speed",
            "cannot be used with physics.moisture: slowed sound would falsify the humidity. Remove it.",
        )


def _scheme(case: Case) -> Faults:
    for key, is_set in (
        ("domain.coarse_ground", case.domain.coarse_ground),
        ("time.steady", case.time.steady),
        ("physics.turbulence", case.physics.turbulence == "rans" and not case.time.steady),
        ("physics.moisture", case.is_moist),
        ("atmosphere.wind_height", case.atmosphere.wind_height is not None),
        ("surface.temperature", case.surface.temperature is not None),
        ("numerics.sound_speed", case.numerics.sound_speed is not None),
    ):
        if is_set and case.numerics.scheme == "leapfrog":
            yield key, 'this is not part of the leapfrog scheme. Remove it, or use numerics.scheme = "split-explicit".'
    if case.numerics.scheme == "leapfrog" and case.surface.condition == "log-law":
        yield (
            "surface.condition",
            '"log-law" brakes the wind at the ground, which the leapfrog scheme does not predict. '
            'Use "free-slip" or "no-slip", or numerics.scheme = "split-explicit".',
        )


def _masts(case: Case) -> Faults:
    names = set()
    for index, mast in enumerate(case.output.masts):
        if mast.name in names:
            yield f"output.masts[{index}].name", f"{shown(mast.name)} is used twice. Give each mast its own."
        names.add(mast.name)
        if not mast.heights:
            yield f"output.masts[{index}].heights", "is empty. Give metres above ground, such as [10, 100]."

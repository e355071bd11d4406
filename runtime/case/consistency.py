"""Checks that involve more than one key. Each yields (key, fault and cure)."""

import math
from collections.abc import Iterator

from runtime.case.model import REPLACED_BY_SOUNDING, TERRAIN_SOURCES, Case
from runtime.case.values import shown

Faults = Iterator[tuple[str, str]]


def inconsistencies(case: Case) -> Faults:
    for check in (_size, _refinement, _terrain, _air, _scheme, _masts):
        yield from check(case)


def _size(case: Case) -> Faults:
    if case.domain.size is None:
        if case.terrain.file is None:
            yield (
                "domain.size",
                "is missing. Add size = [x, y, z] in metres; only a terrain file implies one.",
            )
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


def _scheme(case: Case) -> Faults:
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

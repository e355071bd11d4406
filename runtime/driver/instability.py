"""Notice an unstable flow, and say when, where, in which field, why, and what to change."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from runtime.case import Case
from runtime.device.operation import Operation
from runtime.schedule.level import place_of
from runtime.stepping.limits import Limits, measure_with_peaks
from runtime.stepping.solver import Solver
from runtime.stepping.state import state_of, undo_step
from stencilgen.manifest import State

#: Within this many cells of the ground or of a side, that is the suspect.
_NEAR = 3


def worst_state(solver: Solver) -> tuple[State, float]:
    """The state field that is nearest to its bound or furthest past it, and its peak as a share of the bound."""
    state = state_of(solver)
    own = solver.all_peaks([entry.field for entry in state]).max(axis=1) / [entry.bound for entry in state]
    shares = np.nan_to_num(np.max(solver.comm.allgather(own), axis=0), nan=math.inf, posinf=math.inf)
    return state[int(shares.argmax())], float(shares.max())


def finish_step(solver: Solver, ending: Sequence[str]) -> tuple[Limits, float]:
    """Run what `begin_step` left, and diagnose the state. Gives the next limits, and the share of `worst_state`."""
    state = state_of(solver)
    limits, peaks = measure_with_peaks(solver, [entry.field for entry in state], [*ending, *solver.manifest.diagnose])
    return limits, float(np.max(peaks / [entry.bound for entry in state]))


class _OutOfBounds(Exception):
    pass


def replay_to_onset(solver: Solver, take_step: Callable[[], None]) -> None:
    """Take the failed step again, only until a field passes its bound: by its end, sound has spread the harm."""
    if not all(entry.backup for entry in state_of(solver)):
        return
    undo_step(solver)
    plain = solver.queue

    def watched(operations: Sequence[Operation]) -> None:
        solver.queue = plain
        plain(operations)
        if worst_state(solver)[1] >= 1:
            raise _OutOfBounds
        solver.queue = watched

    solver.queue = watched
    with suppress(_OutOfBounds):
        take_step()
    solver.queue = plain


def _locate(solver: Solver, entry: State) -> tuple[int, np.ndarray, float]:
    """The level of the field's peak, its z, y and x in cells, and the cells between it and the ground.

    Where the field has overflowed, its peak before the step stands in.
    """
    place = place_of(solver.manifest, entry.field)
    best = ((False, -1.0), 0, np.zeros(3), 0.0)
    for number, level in enumerate(solver.levels):
        computed = level.patch.computed(place)
        for k in np.flatnonzero(computed.any(axis=(1, 2))).tolist():
            values = level.read(entry.field, range(k, k + 1))[0]
            chosen = computed[k] & ~np.isfinite(values)
            if overflowed := bool(chosen.any()):
                values = np.nan_to_num(level.read(entry.backup or entry.field, range(k, k + 1))[0])
            sizes = np.where(chosen if overflowed else computed[k], abs(values), -1)
            j, i = divmod(int(sizes.argmax()), sizes.shape[1])
            if (rating := (overflowed, float(sizes[j, i]))) > best[0]:
                point = np.add(level.patch.window.start, (k, j, i)) + 0.5 * np.subtract(1, level.patch.place(place))
                best = (rating, number, point, float(point[0] - level.patch.columns.heights[j, i]))
    return max(solver.comm.allgather(best), key=lambda found: found[0])[1:]


def whereabouts(solver: Solver, entry: State) -> tuple[str, str]:
    """The peak's position in words, and what it is near: "ground", "side" or nothing."""
    if solver.is_on_ground(entry.field):
        sizes = np.nan_to_num(abs(solver.ground.read(entry.field)), nan=np.inf, posinf=np.inf)
        column = np.add(np.unravel_index(sizes.argmax(), sizes.shape), 0.5)
        y, x = column * solver.ground.grid.spacing[1:] + solver.tree.site.origin[1::-1]
        return f"x = {x:.8g} m, y = {y:.8g} m on the ground", "ground"
    number, point, clearance = _locate(solver, entry)
    grid = solver.tree.grids[number]
    z, y, x = point * grid.spacing + solver.tree.site.origin[::-1]
    words = f"x = {x:.8g} m, y = {y:.8g} m, z = {z:.8g} m ({max(clearance, 0) * grid.spacing[0]:.0f} m above ground)"
    if any(not grid.periodic[axis] and min(point[axis], grid.shape[axis] - point[axis]) < _NEAR for axis in (1, 2)):
        return words, "side"
    return words, "ground" if clearance < _NEAR else ""


def likely_cause(case: Case, limits: Limits, length: float, near: str) -> str:
    """`limits` are those from before the step of `length` that failed."""
    shorter = f"time.step = {length / 2:.2g}"
    name = min(limits.stable, key=lambda name: limits.stable[name], default=None)
    if case.time.step is not None and name is not None and length > limits.stable[name]:
        return (
            f"time.step = {case.time.step:g} s had come to exceed the limit that {name} sets, "
            f"{limits.stable[name]:.3g} s. Leave time.step out, so that the step adapts, or shorten it."
        )
    if case.physics.equations is not None:
        return (
            "a term in physics.equations is faster than the step allows, or has the wrong sign. "
            f"Check it, and give it a Limit or try {shorter}."
        )
    if case.numerics.scheme == "leapfrog":
        return 'the leapfrog scheme cannot bear rough ground or strong wind. Use numerics.scheme = "split-explicit".'
    if case.physics.turbulence not in ("tke", "rans"):
        return f'too little mixing damps the smallest eddies. Use physics.turbulence = "tke", or try {shorter}.'
    if near == "side":
        return f"a strong disturbance has reached an open side. Enlarge domain.size, or try {shorter}."
    if near == "ground":
        return f"the ground there is too abrupt for this wind. Try {shorter}, a weaker wind or smoother terrain."
    return f"the flow is too violent for the step. Try {shorter}, or a weaker wind, heating or perturbation."


def suspects(entry: State, share: float) -> str:
    """What the user's spec does to the field that failed."""
    if not entry.suspects:
        return ""
    nan = (
        " NaN also comes of 0 / 0, or a root or logarithm of a negative number, such as the height of a cut cell whose "
        "centre is underground. Guard those with larger or where."
    )
    return f" Your spec changes it in {', '.join(entry.suspects)}." + nan * math.isinf(share)

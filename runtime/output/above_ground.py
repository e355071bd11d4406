"""Values at heights above the ground, the wind's within the first cell too."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from runtime.case import Case
from runtime.mesh.grid import Points
from runtime.mesh.roughness import Roughness
from runtime.output.sampling import Sampler, levels_at
from runtime.stepping.solver import Solver


class AboveGround:
    """Samples at `heights` in metres over `feet` on the ground.

    Near ground that brakes it, the wind is taken where the mesh holds it and follows the ground's own law down.
    """

    def __init__(self, case: Case, solver: Solver, roughness: Roughness, feet: Points, heights: np.ndarray) -> None:
        tree, condition = solver.tree, case.surface.condition
        self._solver, self._feet, self._heights = solver, feet, heights
        has_wall_function = solver.parameters["has_wall_function"] and "wall_profile" in solver.manifest.quantities
        cell = np.array([grid.spacing[0] for grid in tree.grids])[levels_at(tree, feet)]
        lowest = 0 if condition == "free-slip" else cell / 4 if has_wall_function else cell
        sampled = np.maximum(heights, lowest)
        self.layers = self._points(sampled)[0]
        self._sampler = Sampler(solver, self._points(sampled))
        self._shares = heights / sampled if condition == "no-slip" else np.ones(len(heights))
        self._at_the_wall: Sampler | None = None
        if condition == "log-law":
            profile, length = solver.device.kernels.thermodynamics["log_profile"], roughness.at(*feet[1:])
            wanted, taken = map(self._distances, (heights, sampled)) if has_wall_function else (heights, sampled)
            held = profile(taken, length)
            if has_wall_function:
                # The mesh's own log profile, interpolated as the wind is, tells what interpolation does to one.
                held = np.fmax(self._sampler.values("wall_profile"), held / 2)
            self._ends, self._length = ((wanted, profile(wanted, length)), (taken, held)), length
            self._shares = profile(wanted, length) / held
            if solver.parameters["has_stability"] and "wall_stability" in solver.manifest.quantities:
                self._at_the_wall = Sampler(solver, self._points(cell / 2), "centres")

    def _points(self, heights: np.ndarray) -> Points:
        return self._feet[0] + heights / self._solver.tree.grids[-1].spacing[0], *self._feet[1:]

    def _distances(self, heights: np.ndarray) -> np.ndarray:
        tree = self._solver.tree
        return abs(tree.distance(*(x * d for x, d in zip(self._points(heights), tree.grids[-1].spacing, strict=True))))

    @cached_property
    def _between_centres(self) -> Sampler:
        return Sampler(self._solver, self._points(self._heights), "centres")

    def wind(self, field: str) -> np.ndarray:
        if self._at_the_wall is None:
            return self._shares * self._sampler.values(field)
        correction = self._solver.device.kernels.thermodynamics["momentum_correction"]
        stability = self._at_the_wall.values("wall_stability").astype(float)
        wanted, held = (
            np.maximum(neutral + correction(height, self._length, stability), neutral / 4)
            for height, neutral in self._ends
        )
        return wanted / held * self._sampler.values(field)

    def scalar(self, field: str) -> np.ndarray:
        return self._between_centres.values(field)


MakeAboveGround = Callable[[Points, np.ndarray], AboveGround]

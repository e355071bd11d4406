"""Give the device the undisturbed air at the two times of the sounding file that the run lies between."""

import math

import numpy as np

from runtime.atmosphere.base_state import BaseState
from runtime.stepping.clock import reached
from runtime.stepping.parameters import wind_by_layer
from runtime.stepping.solver import Solver
from runtime.stepping.start import calibrate, changing_tables, half_levels

_SPEED_STEP = 1.05


class LargeScale:
    """Make it on a solver that has just started. What it sets depends on the time alone, so restarts are exact."""

    def __init__(self, solver: Solver, base: BaseState) -> None:
        self._solver = solver
        self._times = [0.0, *(time for time, _ in base.profile.later)]
        self._states = [base, *(base.with_same_mass(profile) for _, profile in base.profile.later)]
        self._winds = [wind_by_layer(state) for state in self._states]
        self._later = 0
        self._surpluses = [solver.parameters.get("outflow_surplus", 0.0)] * len(self._times)
        if solver.parameters.get("has_changing_sides"):
            self._balance_sides()

    @property
    def next_time(self) -> float:
        """A step must not cross it: the tendencies change there."""
        return self._times[self._later] if self._later else math.inf

    def reach(self, time: float) -> bool:
        """Bring the device to this time. True if that changed anything, and with it the limits on the step."""
        later = min(sum(reached(time, each) for each in self._times), len(self._times) - 1)
        if not later:
            return False
        earlier, parameters = later - 1, self._solver.parameters
        between = self._times[later] - self._times[earlier]
        share = (time - self._times[earlier]) / between
        speed = np.hypot(*((1 - share) * self._winds[earlier] + share * self._winds[later])).mean()
        # The strips' strength follows the wind, in steps, so that the limits need seldom be measured twice.
        speed = _SPEED_STEP ** round(math.log(max(speed, 1), _SPEED_STEP))
        if (later, speed) == (self._later, parameters["mean_wind_speed"]):
            return False
        if later != self._later:
            self._load("earlier", earlier)
            self._load("later", later)
        self._later = later
        parameters.update(
            earlier_time=self._times[earlier],
            time_between=between,
            earlier_surplus=self._surpluses[earlier],
            later_surplus=self._surpluses[later],
            mean_wind_speed=speed,
        )
        self._solver.send_parameters()
        return True

    def _load(self, when: str, index: int) -> None:
        for level in self._solver.levels:
            first, then = (self._states[each].tables(half_levels(level)) for each in (0, index))
            for name in changing_tables(self._solver):
                prefix, _, quantity = name.partition("_change_of_")
                if prefix == when:
                    change = then[f"base_{quantity}"] - first[f"base_{quantity}"]
                    self._solver.device.write(level.buffer(name), np.ascontiguousarray(change))

    def _balance_sides(self) -> None:
        """For all the times now, because the sums come to the host, which no step should wait for."""
        solver = self._solver
        calibrations = {each.parameter: each for each in solver.manifest.calibrations}
        for index in range(1, len(self._times)):
            self._load("later", index)
            calibrate(solver, calibrations["later_surplus"])
            self._surpluses[index] = solver.parameters["later_surplus"]
        solver.run([*calibrations["outflow_surplus"].kernels, *solver.manifest.diagnose])

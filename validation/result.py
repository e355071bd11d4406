"""Read a run's output as plain arrays, with NaN underground."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from runtime.case import Case


@dataclass(frozen=True)
class Result:
    path: Path
    case: Case

    def read(self, name: str, *index: Any) -> np.ndarray:
        """`name` may lead into a group, as in level_1/w."""
        with netCDF4.Dataset(self.path) as file:
            return np.ma.filled(np.ma.asarray(file[name][index or ...], float), np.nan)

    def attribute(self, name: str, default: Any = None) -> Any:
        with netCDF4.Dataset(self.path) as file:
            return getattr(file, name, default)

    @property
    def groups(self) -> list[str]:
        """What leads a variable's name on each level, coarsest first."""
        with netCDF4.Dataset(self.path) as file:
            return ["", *(f"{name}/" for name in file.groups)]

    def cubes(self) -> np.ndarray:
        """A row of west, south, bottom, east, north and top for each. A level that is wholly refined has none."""
        with netCDF4.Dataset(self.path) as file:
            levels = [level for level in (file, *file.groups.values()) if "cube_extent" in level.variables]
            return np.concatenate([level["cube_extent"][:] for level in levels])

    def section(self, name: str, record: int = -1) -> np.ndarray:
        """Along x and z, through the middle."""
        return self.read(name, record, slice(None), len(self.read("y")) // 2)

    def plane(self, name: str, height: float) -> np.ndarray:
        """A wind at the end, on the grid plane at this height."""
        (layer,) = np.flatnonzero(np.isclose(self.read("zn"), height))
        return self.read(name, -1, layer)

    def peak(self, name: str) -> float:
        """The largest magnitude in any record."""
        return max(float(np.nanmax(abs(self.read(name, record)))) for record in range(len(self.read("time"))))

    @property
    def peak_wind(self) -> float:
        return max(self.peak(name) for name in "uvw")

    @property
    def mass_drift(self) -> float:
        mass = self.read("mass")
        return float(abs(mass / mass[0] - 1).max())


def percent_error(values: np.ndarray, truth: np.ndarray) -> float:
    """Relative L2 error, over the points where both have air."""
    both = np.isfinite(values) & np.isfinite(truth)
    return float(100 * np.linalg.norm((values - truth)[both]) / np.linalg.norm(truth[both]))

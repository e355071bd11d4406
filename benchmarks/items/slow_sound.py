"""What `numerics.sound_speed` saves on the speed case, and what it does to the answer."""

from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.item import Figure, Item, Options, Result
from benchmarks.processes import time_process, warm_caches
from benchmarks.setups import bell

#: m/s: a half, a third and a fifth of the true speed at the ground.
_SPEEDS = (175, 115, 70)
_HEIGHTS = (800, 2000, 6000)


def _w_at_heights(output: Path) -> np.ndarray:
    with netCDF4.Dataset(output) as file:
        layers = [int(abs(file["zn"][:] - height).argmin()) for height in _HEIGHTS]
        return np.asarray(file["w"][-1, layers], np.float64)


def measure(options: Options) -> Result:
    true, output = bell(400, options.quick), options.folder / "sound.nc"
    runs = []
    for setup in (true, *(true.but(f"numerics.sound_speed={speed}") for speed in _SPEEDS)):
        warm_caches(setup, options.folder)
        runs.append((time_process(setup, output).cpu_seconds, _w_at_heights(output)))
    (true_seconds, true_w), *slowed = runs

    result = Result({}, [["`sound_speed` (m/s)", *(f"Change of w at {height} m" for height in _HEIGHTS)]])
    for speed, (seconds, w) in zip(_SPEEDS, slowed, strict=True):
        changes = np.linalg.norm(w - true_w, axis=(1, 2)) / np.linalg.norm(true_w, axis=(1, 2))
        result.values[f"cost_{speed}"] = seconds / true_seconds
        result.table.append([str(speed), *(f"{100 * change:.1f} %" for change in changes)])
    return result


ITEM = Item(measure, {f"cost_{s}": Figure(f"CPU time at {s} m/s, over that at the true speed") for s in _SPEEDS})

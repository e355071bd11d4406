"""Several directions in one netCDF file, as PyWake's XRSite reads it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

from runtime.output.transfer import open_dataset
from runtime.plot.geotiff import pixel_centres
from runtime.plot.result import Result, open_result, read
from runtime.plot.sampling import sample_surface

_FIELDS = {
    "Speedup": ("1", "horizontal wind speed over the undisturbed speed at the same height"),
    "Turning": ("degree", "local wind direction less wd, clockwise"),
    "TI": ("1", "turbulence intensity, sqrt(2 tke / 3) over the local horizontal wind speed"),
}
_AXES = {
    "x": {"units": "m", "standard_name": "projection_x_coordinate"},
    "y": {"units": "m", "standard_name": "projection_y_coordinate"},
    "h": {"units": "m", "standard_name": "height", "positive": "up"},
    "wd": {"units": "degree", "standard_name": "wind_from_direction"},
}
#: m/s. Keeps TI finite where the air stands still.
_LEAST_SPEED = 1e-3


class Run(NamedTuple):
    direction: float
    path: Path
    #: At each height.
    undisturbed: Sequence[float]


def evenly_spaced(directions: Sequence[float]) -> bool:
    steps = np.diff(sorted(directions))
    return bool(np.allclose(steps, steps[0]))


def _sector_centres(directions: Sequence[float]) -> np.ndarray:
    """PyWake takes sectors whose next would be 360° for a whole circle, and fails if that has no 0°."""
    centres = np.array(directions, float)
    if centres[0] != 0 and 360 - centres[-1] == centres[1] - centres[0]:
        centres[-1] += 1e-9
    return centres


def _fields(result: Result, run: Run, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
    """Shaped x, y, h."""
    indices = [(len(result.times) - 1, height) for height in range(len(run.undisturbed))]
    u, v, tke = (
        np.stack([sample_surface(result, f"{name}_agl", index, x[:, None], y[None]) for index in indices], axis=-1)
        for name in ("u", "v", "tke")
    )
    speed, direction = np.hypot(u, v), np.degrees(np.arctan2(-u, -v)) + result.root.grid_north_bearing
    return {
        "Speedup": speed / np.array(run.undisturbed),
        "Turning": (direction - run.direction + 180) % 360 - 180,
        "TI": np.sqrt(2 / 3 * np.maximum(tke, 0)) / np.maximum(speed, _LEAST_SPEED),
    }


def _add(site: netCDF4.Dataset, name: str, axes: tuple[str, ...], kind: str, **attributes: str) -> netCDF4.Variable:
    variable = site.createVariable(name, kind, axes)
    variable.setncatts(attributes | ({"grid_mapping": "crs"} if len(axes) > 1 and "crs" in site.variables else {}))
    return variable


def write_site(runs: Sequence[Run], path: Path) -> None:
    runs = sorted(runs)
    with open_dataset(path.absolute(), "w") as site:
        with open_result(runs[0].path) as first:
            x, y = map(np.sort, pixel_centres(first))
            values = (x, y, read(first.root["height"]), _sector_centres([run.direction for run in runs]))
            site.setncatts(
                {name: first.root.getncattr(name) for name in ("Conventions", "source", "grid_north_bearing")}
            )
            if "crs" in first.root.variables:
                site.createVariable("crs", "i4").setncatts(first.root["crs"].__dict__)
                site["crs"].assignValue(0)
            for (name, attributes), points in zip(_AXES.items(), values, strict=True):
                site.createDimension(name, len(points))
                _add(site, name, (name,), "f8", **attributes)[:] = points
            ground = _add(site, "Elevation", ("x", "y"), "f4", units="m", long_name="height of the ground")
            ground[:] = sample_surface(first, "terrain", (), x[:, None], y[None])
        _add(site, "P", ("wd",), "f8", units="1", long_name="probability of the sector")[:] = 1 / len(runs)
        reached = _add(site, "steady_reached", ("wd",), "i1", long_name="1 if the wind settled within the time limit")
        for name, (units, long_name) in _FIELDS.items():
            _add(site, name, tuple(_AXES), "f4", units=units, long_name=long_name)
        for number, run in enumerate(runs):
            with open_result(run.path) as result:
                reached[number] = result.root.steady_reached
                for name, field in _fields(result, run, x, y).items():
                    site[name][..., number] = field

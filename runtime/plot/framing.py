"""Where to look: the part of the domain in which the terrain rises or the field is disturbed."""

from dataclasses import dataclass

import netCDF4
import numpy as np

from runtime.errors import InputError
from runtime.plot.result import Result, read
from runtime.plot.sampling import sample_surface

Range = tuple[float, float]
NOTABLE = 0.06  # of the largest disturbance, or of the relief
TELLING = 0.2  # of the largest disturbance on any level
MARGIN = 0.2
FEWEST_CELLS = 8
AXIS_TOLERANCE = np.sin(np.radians(10))


@dataclass(frozen=True)
class Frame:
    x: Range
    y: Range
    z: Range
    line: np.ndarray  # x and y of the slice's start, and of its end
    altitude: float


def choose_frame(
    result: Result, name: str, record: int, line: list[float] | None, altitude: float | None, whole: bool
) -> Frame:
    """Frame a field. A line or altitude that is given is checked and kept."""
    level, by_height, by_column = _telling_level(result, name, record)
    z, y, x = (read(level[dimension]) for dimension in level[name].dimensions[1:])
    zn, yn, xn = (read(level[dimension]) for dimension in ("zn", "yn", "xn"))
    floor, top = result.terrain.min(), result.physical_top()
    relief = np.nan_to_num(read(level["terrain"]) - floor)
    peak = floor + relief.max()

    rising, disturbed = (each > NOTABLE * each.max() for each in (relief, by_column))
    x_range = _around(np.r_[xn[rising.any(axis=0)], x[disturbed.any(axis=0)]], result.x, xn)
    y_range = _around(np.r_[yn[rising.any(axis=1)], y[disturbed.any(axis=1)]], result.y, yn)
    heights = np.r_[z[by_height > NOTABLE * by_height.max()], [2 * peak - floor] if peak > floor else []]
    if len(heights):
        top = min(top, _around(np.r_[result.z[0], heights], result.z, zn)[1])
    if "area" in result.root.ncattrs():
        x_range, y_range = ((low, high) for low, high in result.area)
    if whole:
        x_range, y_range, top = (result.x[0], result.x[-1]), (result.y[0], result.y[-1]), result.z[-1]

    if line is None:
        focus = _summit(relief, xn, yn) if peak > floor else _summit(by_column, x, y)
        ends = _across(_finest_summit(result, focus), _wind_direction(result), x_range, y_range)
    else:
        ends = _checked_line(result, line)
        x_range, y_range = (
            (min(low, *each), max(high, *each)) for (low, high), each in zip((x_range, y_range), ends.T, strict=True)
        )

    if altitude is None:
        above_hill = peak + min(peak - floor, (top - peak) / 4)
        wanted = above_hill if peak > floor else z[by_height.argmax()] if by_height.any() else top / 4
        clear = z[z > peak] if z[-1] > peak else z
        altitude = float(clear[np.abs(clear - wanted).argmin()])
    elif not floor <= altitude <= result.z[-1]:
        raise InputError(
            f"--altitude: {altitude:g} m is outside the air of {result.path}. Choose {floor:g} to {result.z[-1]:g} m."
        )
    return Frame(x_range, y_range, (result.z[0], max(top, altitude)), ends, altitude)


def _telling_level(result: Result, name: str, record: int) -> tuple[netCDF4.Dataset, np.ndarray, np.ndarray]:
    """The coarsest that shows the disturbance, and its `_disturbance`: a small hill is lost on the root's mesh."""
    found = [(level, *_disturbance(level[name], record)) for level in result.levels]
    strongest = max(by_height.max() for _, by_height, _ in found)
    return next(entry for entry in found if entry[1].max() >= TELLING * strongest)


def _disturbance(variable: netCDF4.Variable, record: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest departure from a plane's median: at each height, and in each column."""
    by_height, by_column = np.zeros(variable.shape[1]), np.zeros(variable.shape[2:])
    for k in range(len(by_height)):
        plane = read(variable, (record, k))
        if np.isfinite(plane).any():
            departure = np.nan_to_num(np.abs(plane - np.nanmedian(plane)))
            by_height[k], by_column = departure.max(), np.maximum(by_column, departure)
    return by_height, by_column


def _around(points: np.ndarray, whole: np.ndarray, grid: np.ndarray) -> Range:
    if len(points) == 0:
        return whole[0], whole[-1]
    margin = max(MARGIN * np.ptp(points), FEWEST_CELLS / 2 * (grid[1] - grid[0]))
    return max(whole[0], points.min() - margin), min(whole[-1], points.max() + margin)


def _summit(values: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The highest point; of several, the one nearest to their middle."""
    j, i = np.nonzero(values >= values.max() - 1e-6 * np.ptp(values))
    nearest = np.hypot(x[i] - x[i].mean(), y[j] - y[j].mean()).argmin()
    return np.array([x[i[nearest]], y[j[nearest]]])


def _finest_summit(result: Result, near: np.ndarray) -> np.ndarray:
    """A small hill's top can lie between the coarse points."""
    steps = np.linspace(-1, 1, 2 ** min(len(result.levels), 7) + 1)
    x, y = (
        np.clip(middle + steps * (grid[1] - grid[0]), grid[0], grid[-1])
        for middle, grid in zip(near, (result.x, result.y), strict=True)
    )
    ground = np.nan_to_num(sample_surface(result, "terrain", (), x[None], y[:, None]), nan=result.z[0])
    return _summit(ground, x, y) if ground.max() > result.terrain.max() + 1e-6 else near


def _wind_direction(result: Result) -> np.ndarray:
    """That of the first record's mean wind just above the peak, turned to an axis if one is near."""
    if result.is_2d or not {"u", "v"} <= set(result.fields):
        return np.array([0.0, 1.0] if len(result.x) == 2 else [1.0, 0.0])
    k = min(int(np.searchsorted(result.z, result.terrain.max())) + 1, len(result.z) - 2)
    wind = np.array([np.nan_to_num(read(result.root[name], (0, k))).mean() for name in "uv"])
    speed = np.hypot(*wind)
    if speed < 1e-3 or np.abs(wind).min() < AXIS_TOLERANCE * speed:
        return np.eye(2)[int(abs(wind[1]) > abs(wind[0]) + 1e-3)]
    return wind / speed


def _across(point: np.ndarray, direction: np.ndarray, x: Range, y: Range) -> np.ndarray:
    """The ends of the line through a point, on the edges of the frame."""
    moving = direction != 0
    distances = (np.array([x, y]).T - point)[:, moving] / direction[moving]
    return point + np.outer([distances.min(axis=0).max(), distances.max(axis=0).min()], direction)


def _checked_line(result: Result, line: list[float]) -> np.ndarray:
    ends = np.reshape(line, (2, 2))
    low, high = (result.x[0], result.y[0]), (result.x[-1], result.y[-1])
    if not np.all((ends >= low) & (ends <= high)) or np.array_equal(*ends):
        raise InputError(
            f"--line: give two different points of {result.path}, in metres, with x from {low[0]:.10g} to "
            f"{high[0]:.10g} and y from {low[1]:.10g} to {high[1]:.10g}."
        )
    return ends

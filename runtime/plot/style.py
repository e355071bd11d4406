"""What all the pictures share: fonts, colours, scales and axes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator

from runtime.plot.result import Result

SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # names from the file are plain text
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "contour.negative_linestyle": "solid",
}
WIDTH = 10.0  # inches
INK = "#2b2b2b"
GROUND = "#8d7f6d"
SAMPLES = 600  # along a picture's longer side


@dataclass(frozen=True)
class Scale:
    """Colour bands that hold nearly all of the values, so that a few extremes do not bleach the rest."""

    bounds: np.ndarray
    colours: str

    @classmethod
    def fit(cls, samples: Iterable[np.ndarray], colours: str | None = None) -> Self:
        ranges = [np.nanpercentile(each, [0.1, 99.9]) for each in samples if np.isfinite(each).any()]
        low, high = (np.min(ranges), np.max(ranges)) if ranges else (0.0, 0.0)
        if colours is None and (low == high == 0 or min(-low, high) > 0.05 * (high - low)):
            # Zero lies in the middle of a band, so that rounding errors draw no pattern.
            limit = max(-low, high) or 1.0
            step = np.diff(MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(0, limit))[0]
            count = np.ceil(limit / step - 0.5)
            return cls(step * np.arange(-count - 0.5, count + 1), "RdBu_r")
        if high - low <= 1e-6 * abs(high):
            low, high = low - (0.05 * abs(low) or 0.0), high + (0.05 * abs(high) or 1.0)
        bounds = MaxNLocator(24, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        return cls(np.asarray(bounds), colours or "viridis")

    def paint(self, axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, label: str) -> None:
        bands = axes.contourf(x, y, values, self.bounds, cmap=self.colours, extend="both")
        add_colour_bar(axes, bands, self.bounds, label)


def add_colour_bar(axes: Axes, colours: Any, bounds: np.ndarray, label: str) -> None:
    bar = axes.inset_axes((1.02, 0, 0.022, 1))
    ticks = np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(bounds[0], bounds[-1]))
    ticks = ticks[(ticks >= bounds[0]) & (ticks <= bounds[-1])]
    axes.figure.colorbar(colours, cax=bar, label=label, ticks=ticks)


def new_figure(result: Result, record: int, subject: str, height: float) -> Figure:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    title = f"{result.path.name}: {subject} at {result.times[record]:.8g} s"
    figure.suptitle("".join(c if c.isprintable() else "?" for c in title), fontsize=12, weight="bold")
    return figure


def label_axis(axis: Axis, name: str, span: float) -> None:
    """Data stay in metres; long axes are read in kilometres."""
    unit, metres = ("km", 1000) if abs(span) >= 3000 else ("m", 1)
    axis.set_major_formatter(lambda value, _: Formatter.fix_minus(f"{round(value / metres, 6) + 0:.10g}"))
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axis.set_label_text(f"{name} ({unit})")


def map_points(x: tuple[float, float], y: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    step = max(np.ptp(x), np.ptp(y)) / SAMPLES
    along_x, along_y = (np.linspace(*each, max(16, round(np.ptp(each) / step) + 1)) for each in (x, y))
    return along_x, along_y


def map_height(x: np.ndarray, y: np.ndarray) -> float:
    """The inches that a map needs."""
    return float(np.clip(0.82 * WIDTH * np.ptp(y) / np.ptp(x), 2, 7))


def finish_map(axes: Axes, x: np.ndarray, y: np.ndarray, terrain: np.ndarray) -> None:
    if np.nanmax(terrain) - np.nanmin(terrain) > 1e-3:
        heights = np.asarray(MaxNLocator(7).tick_values(np.nanmin(terrain), np.nanmax(terrain)))
        heights = heights[heights > np.nanmin(terrain) + 1e-3]
        axes.contour(x, y, terrain, heights, colors=INK, linewidths=0.5, alpha=0.45)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.set_aspect("equal" if 0.1 < np.ptp(y) / np.ptp(x) < 10 else "auto")
    for axis, name in ((axes.xaxis, "x"), (axes.yaxis, "y")):
        label_axis(axis, name, max(np.ptp(x), np.ptp(y)))


def over_ground_profile(
    figure: Figure, result: Result, x: np.ndarray, y: np.ndarray, values: np.ndarray, terrain: np.ndarray
) -> Axes:
    """A two-dimensional run has no map: the values are drawn above the ground's profile, on the axes returned."""
    along, name, across = (x, "x", 0) if len(result.y) == 2 else (y, "y", 1)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    above.plot(along, values.take(0, axis=across), color="#b2182b")
    below.fill_between(along, result.z[0], terrain.take(0, axis=across), fc=GROUND, ec=INK, lw=0.8)
    below.set(ylabel="ground (m)", ylim=(result.z[0], None), xlim=along[[0, -1]])
    label_axis(below.xaxis, name, np.ptp(along))
    return above


def outline(axes: Axes, rectangles: np.ndarray) -> None:
    """Draw cubes, from rows of left, bottom, right and top."""
    corners = rectangles[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
    cubes = PolyCollection(list(corners), facecolors="none", edgecolors="#3c7a5a", linewidths=0.4, alpha=0.5)
    axes.add_collection(cubes, autolim=False)

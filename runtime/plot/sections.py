"""The default picture: a field in a vertical slice, and on a level."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from runtime.plot import style
from runtime.plot.framing import Frame
from runtime.plot.result import Result
from runtime.plot.sampling import sample_columns, sample_surface

SLICE_HEIGHT = 3.6  # inches


class Sections:
    """Draws records with one frame and one set of scales, fitted to the given records."""

    def __init__(self, result: Result, name: str, frame: Frame, records: Sequence[int]) -> None:
        self.result, self.name = result, name
        self.slice = Slice(result, name, frame, records)
        self.level = None if result.is_2d else Level(result, name, frame, records)

    def draw(self, record: int) -> Figure:
        heights = [SLICE_HEIGHT] + ([style.map_height(self.level.x, self.level.y)] if self.level else [])
        subject = getattr(self.result.root[self.name], "long_name", self.name)
        figure = style.new_figure(self.result, record, subject, sum(heights) + 0.4 + 0.7 * len(heights))
        panels = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        self.slice.draw(panels[0], record)
        if self.level:
            self.level.draw(panels[1], record)
        return figure


class Slice:
    def __init__(self, result: Result, name: str, frame: Frame, records: Sequence[int]) -> None:
        self.result, self.name, self.frame = result, name, frame
        self.x, self.y = np.linspace(frame.line[0], frame.line[1], style.SAMPLES + 1).T
        self.z = np.linspace(*frame.z, style.SAMPLES // 2 + 1)
        (x0, y0), (x1, y1) = frame.line
        if y0 == y1:
            self.along, self.axis_name, self.title = self.x, "x", f"Slice at y = {y0:.7g} m"
        elif x0 == x1:
            self.along, self.axis_name, self.title = self.y, "y", f"Slice at x = {x0:.7g} m"
        else:
            self.along, self.axis_name = np.hypot(self.x - x0, self.y - y0), "distance"
            self.title = f"Slice from ({x0:.0f}, {y0:.0f}) to ({x1:.0f}, {y1:.0f}) m"
        self.ground = sample_surface(result, "terrain", (), self.x, self.y)
        self.scale = style.Scale.fit(self._in_air(self.sample(name, record)) for record in records)
        self.isentropes = self._choose_isentropes(records[-1])

    def sample(self, name: str, record: int) -> np.ndarray:
        return sample_columns(self.result, name, record, self.x, self.y, self.z)

    def draw(self, axes: Axes, record: int) -> None:
        self.scale.paint(axes, self.along, self.z, self.sample(self.name, record), self.result.label(self.name))
        title = "Slice" if self.result.is_2d else self.title
        if len(self.isentropes) > 1:
            theta = self.sample("theta", record)
            axes.contour(self.along, self.z, theta, self.isentropes, colors=style.INK, linewidths=0.55)
            title += f", with isentropes every {self.isentropes[1] - self.isentropes[0]:.3g} K"
        axes.fill_between(self.along, self.z[0], self.ground, fc=style.GROUND, ec=style.INK, lw=0.8, zorder=3)
        style.outline(axes, self.cubes())
        axes.set(xlim=(self.along[0], self.along[-1]), ylim=self.frame.z, title=title)
        style.label_axis(axes.xaxis, self.axis_name, np.ptp(self.along))
        style.label_axis(axes.yaxis, "z", np.ptp(self.z))

    def _in_air(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.z[:, None] < self.ground, np.nan, values)

    def _choose_isentropes(self, record: int) -> np.ndarray:
        theta = self._in_air(self.sample("theta", record)) if "theta" in self.result.fields else np.empty(0)
        theta = theta[np.isfinite(theta)]
        if len(theta) == 0 or np.ptp(theta) < 0.01:  # contours of neutral air would trace rounding errors
            return np.empty(0)
        values = np.asarray(MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(theta.min(), theta.max()))
        return values + (values[1] - values[0]) / 2  # and so would one at the round value of a neutral layer

    def cubes(self) -> np.ndarray:
        """Where the slice enters and leaves each cube that it crosses, with the cube's bottom and top."""
        extents = self.result.cube_extents()
        start, end = self.frame.line
        moving = start != end
        low, high = extents[:, 0:2], extents[:, 3:5]
        beside = np.any(((start < low) | (start >= high))[:, ~moving], axis=1)
        crossings = (np.stack([low, high]) - start)[..., moving] / (end - start)[moving]
        enter, leave = crossings.min(axis=0).max(axis=1), crossings.max(axis=0).min(axis=1)
        left, right = self.along[0] + np.array([enter, leave]) * (self.along[-1] - self.along[0])
        return np.column_stack([left, extents[:, 2], right, extents[:, 5]])[~beside & (enter < leave)]


class Level:
    def __init__(self, result: Result, name: str, frame: Frame, records: Sequence[int]) -> None:
        self.result, self.name, self.frame = result, name, frame
        self.x, self.y = style.map_points(frame.x, frame.y)
        self.terrain = sample_surface(result, "terrain", (), self.x[None], self.y[:, None])
        self.scale = style.Scale.fit(map(self.sample, records))

    def sample(self, record: int) -> np.ndarray:
        z = np.array([self.frame.altitude])
        values = sample_columns(self.result, self.name, record, self.x[None], self.y[:, None], z)[0]
        return np.where(self.terrain > z, np.nan, values)

    def draw(self, axes: Axes, record: int) -> None:
        altitude = self.frame.altitude
        axes.set(facecolor=style.GROUND, title=f"Level z = {altitude:.6g} m; the slice is dashed")
        self.scale.paint(axes, self.x, self.y, self.sample(record), self.result.label(self.name))
        extents = self.result.cube_extents()
        style.outline(axes, extents[(extents[:, 2] <= altitude) & (altitude < extents[:, 5])][:, [0, 1, 3, 4]])
        axes.plot(*self.frame.line.T, color=style.INK, linewidth=0.7, dashes=(6, 4))
        style.finish_map(axes, self.x, self.y, self.terrain)

"""The wind at a height above ground, over shaded relief."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from matplotlib.figure import Figure

from runtime.plot import style
from runtime.plot.result import Result, read
from runtime.plot.sampling import sample_surface

ARROWS = 28  # along the longer side
SPEED_LABEL = "wind speed (m/s)"


class WindMap:
    """Draws records with one scale, fitted to the given records."""

    def __init__(self, result: Result, height: float, records: Sequence[int]) -> None:
        self.result, self.height, self.index = result, height, result.height_index(height)
        self.x, self.y = style.map_points((result.x[0], result.x[-1]), (result.y[0], result.y[-1]))
        self.terrain = sample_surface(result, "terrain", (), self.x[None], self.y[:, None])
        self.scale = style.Scale.fit((np.hypot(*self.wind(record)) for record in records), "Spectral_r")

    def wind(self, record: int) -> list[np.ndarray]:
        index = (record, self.index)
        return [sample_surface(self.result, f"{c}_agl", index, self.x[None], self.y[:, None]) for c in "uv"]

    def draw(self, record: int) -> Figure:
        subject = f"wind {self.height:g} m above ground"
        height = 5 if self.result.is_2d else style.map_height(self.x, self.y) + 1
        figure = style.new_figure(self.result, record, subject, height)
        if self.result.is_2d:
            self._draw_profile(figure, record)
        else:
            figure.set_figwidth(np.clip(2 + (height - 1) * np.ptp(self.x) / np.ptp(self.y), 7, style.WIDTH))
            self._draw_map(figure.subplots(), record)
        return figure

    def _draw_map(self, axes: Axes, record: int) -> None:
        u, v = self.wind(record)
        speed = np.hypot(u, v)
        colours = ScalarMappable(Normalize(*self.scale.bounds[[0, -1]]), self.scale.colours)
        tint = np.where(np.isnan(speed)[..., None], 0.85, colours.to_rgba(speed)[..., :3])
        image = np.clip(tint * self._shading()[..., None], 0, 1)
        axes.imshow(image, origin="lower", extent=(self.x[0], self.x[-1], self.y[0], self.y[-1]))
        style.add_colour_bar(axes, colours, self.scale.bounds, SPEED_LABEL)

        step = style.SAMPLES // ARROWS
        some = slice(step // 2, None, step)
        per_metre = self.scale.bounds[-1] / (step * max(np.ptp(self.x), np.ptp(self.y)) / style.SAMPLES)
        arrows = self.x[some], self.y[some], u[some, some], v[some, some]
        axes.quiver(*arrows, scale=per_metre, scale_units="x", pivot="middle", width=0.002, color=style.INK)
        self._mark_masts(axes)
        style.finish_map(axes, self.x, self.y, self.terrain)

    def _shading(self) -> np.ndarray:
        """Brightness under a north-western sun; 1 on flat ground."""
        slope_y, slope_x = np.gradient(np.nan_to_num(self.terrain, nan=self.result.z[0]), self.y, self.x)
        # Gentle terrain is steepened until its shape shows.
        gain = np.clip(0.7 / max(np.percentile(np.hypot(slope_x, slope_y), 99.9), 1e-9), 1, 10)
        normal = np.stack([-gain * slope_x, -gain * slope_y, np.ones_like(slope_x)], axis=-1)
        sun = LightSource(azdeg=315, altdeg=45).direction
        light = np.maximum(normal @ sun / np.linalg.norm(normal, axis=-1), 0)
        return 0.5 + 0.5 * light / sun[2]

    def _mark_masts(self, axes: Axes) -> None:
        root = self.result.root
        if "mast_name" in root.variables:
            places = zip(read(root["mast_x"]), read(root["mast_y"]), strict=True)
            for place, name in dict(zip(places, root["mast_name"][:], strict=True)).items():
                axes.plot(*place, marker="^", color="white", markeredgecolor=style.INK)
                box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
                axes.annotate(str(name), place, (6, 5), textcoords="offset points", fontsize=8, bbox=box)

    def _draw_profile(self, figure: Figure, record: int) -> None:
        """A two-dimensional run has no map: the speed is drawn above the ground's profile."""
        along, name, across = (self.x, "x", 0) if len(self.result.y) == 2 else (self.y, "y", 1)
        speed, ground = (each.take(0, axis=across) for each in (np.hypot(*self.wind(record)), self.terrain))
        above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        above.plot(along, speed, color="#b2182b")
        above.set(ylabel=SPEED_LABEL, ylim=(0, 1.1 * self.scale.bounds[-1]), xlim=along[[0, -1]])
        below.fill_between(along, self.result.z[0], ground, fc=style.GROUND, ec=style.INK, lw=0.8)
        below.set(ylabel="ground (m)", ylim=(self.result.z[0], None))
        style.label_axis(below.xaxis, name, np.ptp(along))

"""The wind at a height above ground, over shaded relief."""

import tomllib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnchoredOffsetbox, DrawingArea, TextArea, VPacker
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS
from scipy.ndimage import gaussian_filter

from runtime.plot import style
from runtime.plot.result import Result, read
from runtime.plot.sampling import sample_surface
from runtime.terrain.projection import Frame

STREAMLINE_DENSITY = 1.3  # Matplotlib's measure, along the longer side
SPEED_LABEL = "wind speed (m/s)"
_PLATE: dict[str, Any] = {"facecolor": "white", "alpha": 0.8, "linewidth": 0}


class WindMap:
    """Draws records with one scale, fitted to the given records."""

    def __init__(self, result: Result, height: float, records: Sequence[int]) -> None:
        self.result, self.height, self.index = result, height, result.height_index(height)
        self.x, self.y = style.map_points(*((low, high) for low, high in result.area))
        self.terrain = sample_surface(result, "terrain", (), self.x[None], self.y[:, None])
        self.scale = style.Scale.fit((np.hypot(*self.wind(record)) for record in records), "Spectral_r")

    def wind(self, record: int) -> list[np.ndarray]:
        index = (record, self.index)
        return [sample_surface(self.result, f"{c}_agl", index, self.x[None], self.y[:, None]) for c in "uv"]

    def draw(self, record: int) -> Figure:
        subject = f"wind {self.height:g} m above ground"
        height = 5 if self.result.is_2d else style.map_height(self.x, self.y) + 1
        figure = style.new_figure(self.result, record, subject, height)
        if title := self._steady_title(record):
            figure.suptitle(title, fontsize=12, weight="bold")
        if self.result.is_2d:
            self._draw_profile(figure, record)
        else:
            figure.set_figwidth(np.clip(2 + (height - 1) * np.ptp(self.x) / np.ptp(self.y), 7, style.WIDTH))
            self._draw_map(figure.subplots(), record)
        return figure

    def _steady_title(self, record: int) -> str | None:
        """A steady run's time means nothing, and the wind that drives it does."""
        root = self.result.root
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            air = tomllib.loads(root.case)["atmosphere"]
            if root.steady_reached and record == len(self.result.times) - 1:
                given = f"{air['wind_speed']:g} m/s at {air['wind_height']:g} m from {air['wind_direction']:g}°"
                return f"Steady wind {self.height:g} m above ground, for {given}"
        return None

    def _draw_map(self, axes: Axes, record: int) -> None:
        u, v = self.wind(record)
        speed = np.hypot(u, v)
        colours = ScalarMappable(Normalize(*self.scale.bounds[[0, -1]]), self.scale.colours)
        tint = np.where(np.isnan(speed)[..., None], 0.85, colours.to_rgba(speed)[..., :3])
        image = np.clip(tint * self._shading()[..., None], 0, 1)
        axes.imshow(image, origin="lower", extent=(self.x[0], self.x[-1], self.y[0], self.y[-1]))
        style.add_colour_bar(axes, colours, self.scale.bounds, SPEED_LABEL)

        if np.nanmax(speed, initial=0) > 0:
            density = STREAMLINE_DENSITY * np.maximum(np.array(speed.shape[::-1]) / max(speed.shape), 0.2)
            u, v = np.ma.masked_invalid([u, v])
            axes.streamplot(self.x, self.y, u, v, density=tuple(density), color=style.INK, linewidth=0.6, arrowsize=0.8)
        self._mark_masts(axes)
        style.finish_map(axes, self.x, self.y, self.terrain)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))  # Map coordinates have many digits.
        self._add_scale_bar(axes)
        self._add_north_arrow(axes)

    def _add_scale_bar(self, axes: Axes) -> None:
        length = np.diff(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(0, np.ptp(self.x)))[0]
        text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        bar = AnchoredSizeBar(axes.transData, length, text, "lower left", pad=0.4, borderpad=0.8, sep=4)
        bar.size_bar.get_children()[0].set(linewidth=2.5, joinstyle="miter")
        bar.patch.set(**_PLATE)
        axes.add_artist(bar)

    def _add_north_arrow(self, axes: Axes) -> None:
        root = self.result.root
        frame = Frame(CRS(root["crs"].crs_wkt) if "crs" in root.variables else None)
        angle = frame.north_angle(self.result.x[[0, -1]].mean(), self.result.y[[0, -1]].mean())
        shape = np.array([(0, 12), (6, -10), (0, -5), (-6, -10)])
        drawing = DrawingArea(24, 26, 12, 13)
        drawing.add_artist(Polygon(Affine2D().rotate(angle).transform(shape), color=style.INK))
        sign = VPacker(children=[TextArea("N", textprops={"weight": "bold"}), drawing], align="center", pad=0, sep=1)
        box = AnchoredOffsetbox("upper right", child=sign, pad=0.3, borderpad=0.8)
        box.patch.set(**_PLATE)
        axes.add_artist(box)

    def _shading(self) -> np.ndarray:
        """Brightness under a north-western sun; 1 on flat ground."""
        # The model's ground has a kink at each cell's edge, which the light would draw as a grid.
        cell = np.diff(read(self.result.levels[-1]["xn"], slice(2)))[0]
        slopes = np.gradient(np.nan_to_num(self.terrain, nan=self.result.z[0]), self.y, self.x)
        slope_y, slope_x = (gaussian_filter(slope, 0.3 * cell / (self.x[1] - self.x[0])) for slope in slopes)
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
                box = _PLATE | {"pad": 1.5}
                axes.annotate(str(name), place, (6, 5), textcoords="offset points", fontsize=8, bbox=box)

    def _draw_profile(self, figure: Figure, record: int) -> None:
        axes = style.over_ground_profile(
            figure, self.result, self.x, self.y, np.hypot(*self.wind(record)), self.terrain
        )
        axes.set(ylabel=SPEED_LABEL, ylim=(0, 1.1 * self.scale.bounds[-1]))

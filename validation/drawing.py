"""The panels that the experiments' pictures are made of."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from PIL import Image

from validation.result import Result

_GROUND = "0.45"
Span = tuple[float, float]


def panels(picture: Figure, rows: int, columns: int = 1, height: float = 2.7) -> list[Axes]:
    picture.set_size_inches(10, rows * height)
    picture.set_layout_engine("constrained")
    return list(picture.subplots(rows, columns, squeeze=False).ravel())


def shade(
    axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, title: str, most: float | None = None, up: str = "y"
) -> None:
    """Bands that are symmetric about a white one at zero. Positions are in metres, and shown in km."""
    largest = float(np.nanmax(abs(values)))
    most = most or largest or 1
    step = np.diff(MaxNLocator(10).tick_values(0, most))[0]
    count = np.ceil(most / step)
    levels = step * np.arange(-count - 0.5, count + 1)
    extend = "both" if largest > levels[-1] else "neither"
    bands = axes.contourf(x / 1000, y / 1000, values, levels, cmap="RdBu_r", extend=extend)
    axes.figure.colorbar(bands, ticks=step * np.arange(-(count // 4), count // 4 + 1) * 4, pad=0.02)
    axes.set(title=title, xlabel="x (km)", ylabel=f"{up} (km)", facecolor=_GROUND)


def section(
    axes: Axes,
    result: Result,
    values: np.ndarray,
    title: str,
    x: Span | None = None,
    top: float | None = None,
    most: float | None = None,
) -> None:
    """Values on cells or corners along x and z, over the ground in the middle. `x` and `top` are in km."""
    suffix = "n" if len(values) == len(result.read("zn")) else ""
    # Carried down into the ground, the shading ends on its true outline and not on a staircase.
    lowest = np.isfinite(values).argmax(axis=0)
    values = np.take_along_axis(values, np.maximum(np.arange(len(values))[:, None], lowest), axis=0)
    shade(axes, result.read(f"x{suffix}"), result.read(f"z{suffix}"), values, title, most, up="z")
    floor, ground = result.read("zn")[0], result.read("terrain", len(result.read("y")) // 2)
    axes.fill_between(result.read("xn") / 1000, floor / 1000, ground / 1000, color=_GROUND, linewidth=0, zorder=3)
    axes.set(xlim=x or result.read("xn")[[0, -1]] / 1000, ylim=(floor / 1000, top), facecolor="white")


def outline_cubes(axes: Axes, result: Result) -> None:
    """Those in the middle section."""
    for west, south, bottom, east, north, top in result.cubes() / 1000:
        if south <= 0 < north:
            axes.add_patch(Rectangle((west, bottom), east - west, top - bottom, fill=False, lw=0.3, ec="0.3"))


def save(picture: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    picture.set_dpi(90)
    canvas = FigureCanvasAgg(picture)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.quantize(192, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)

"""Drawing one record as a picture, or all of them as an animation."""

import io
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from runtime.errors import InputError
from runtime.plot import style
from runtime.plot.framing import choose_frame
from runtime.plot.ground_map import GroundMap
from runtime.plot.result import Result
from runtime.plot.sections import Sections
from runtime.plot.wind_map import WindMap

PICTURE_DPI = 150
ANIMATION_DPI = 90
FRAME_MILLISECONDS = 250
MOST_FRAMES = 200
RECORDS_FOR_SCALE = 6


def write_picture(result: Result, options: Namespace, kind: str, path: Path) -> None:
    """Write a file of the given kind: png, pdf, svg, jpg, or gif for an animation."""
    last = result.record(options.time)
    records = _spread(last, RECORDS_FOR_SCALE) if kind == "gif" else [last]
    with matplotlib.rc_context(style.SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        draw = _painter(result, options, records)
        if kind == "gif":
            frames = (_to_image(draw(record)) for record in _spread(last, MOST_FRAMES))
            first = next(frames)
            first.save(path, "GIF", save_all=True, append_images=frames, duration=FRAME_MILLISECONDS, loop=0)
        else:
            draw(last).savefig(path, format=kind, dpi=PICTURE_DPI, bbox_inches="tight", pad_inches=0.15)


def _painter(result: Result, options: Namespace, records: list[int]) -> Callable[[int], Figure]:
    if options.wind is not None:
        return WindMap(result, options.wind, records).draw
    if options.variable in result.ground_fields:
        if options.altitude is not None or options.line is not None:
            raise InputError(f"--altitude and --line do not apply to {options.variable!r}, which lies on the ground.")
        return GroundMap(result, options.variable, records).draw
    name = result.field(options.variable)
    frame = choose_frame(result, name, records[-1], options.line, options.altitude, options.whole)
    return Sections(result, name, frame, records).draw


def _spread(last: int, most: int) -> list[int]:
    return np.linspace(0, last, min(most, last + 1)).round().astype(int).tolist()


def _to_image(figure: Figure) -> Image.Image:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=ANIMATION_DPI)
    return Image.open(buffer).convert("RGB")

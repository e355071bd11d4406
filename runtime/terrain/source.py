"""Open the map that a key of the case names, and report its faults under that key."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from runtime.case import Case
from runtime.terrain.formats import open_raster
from runtime.terrain.raster import Raster, Request, Unusable
from runtime.terrain.tiles import open_tiles
from runtime.text import printable

WITHOUT_KEYS = " The keys of [terrain] do not apply to it: save it as a GeoTIFF with one band and its projection."


@contextmanager
def opened(case: Case, request: Request) -> Iterator[Raster]:
    """Also turns each Unusable that is raised while the map is open into an InputError."""
    files = request.files
    name = printable(files[0].name, 255) + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    try:
        # Whatever a damaged file makes of the arithmetic is caught by the checks on its results.
        with np.errstate(all="ignore"), ExitStack() as stack:
            yield open_raster(files[0], request, stack) if len(files) == 1 else open_tiles(request, stack)
    except MemoryError:
        message = "there is too little memory to read it. Give a smaller domain.size, or crop the file."
        raise case.error(request.key, f"{name}: {message}") from None
    except Unusable as fault:
        key, message = fault.key or request.key, printable(fault, 1000)
        if key.startswith("terrain.") and not request.key.startswith("terrain."):
            key, message = request.key, message + WITHOUT_KEYS
        raise case.error(key, f"{name}: {message}") from None

"""Rasters that GDAL reads, with their sidecars."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from runtime.terrain.formats.colours import find_encoding
from runtime.terrain.formats.names import best_named, unit_in
from runtime.terrain.formats.offline import offline, open_local
from runtime.terrain.formats.sidecars import apply_projection_file, world_file
from runtime.terrain.raster import Raster, Request, Unusable
from runtime.terrain.site import Floats

MOST_IN_BLOCK = 200_000_000  # GDAL unpacks a whole tile or strip to read one sample
RAW_DRIVERS = ("EHdr", "ENVI", "GenBin", "PAux", "ERS", "RRASTER", "LCP", "GTX", "BYN", "ROI_PAC", "ISCE", "KRO", "PNM")
UNIT_TAGS = ("ELEVATION_UNIT_NAME", "GRIB_UNIT", "UNITS", "UNIT")


def open_with_gdal(path: Path, drivers: Sequence[str], request: Request, stack: ExitStack) -> Raster | None:
    """None if the file is in none of those formats."""
    with offline():
        dataset = open_local(path, drivers)
        if dataset is None:
            return None
        variable = request.variable
        if dataset.count == 0:
            with dataset:
                dataset, variable = rasterio.DatasetReader(_layer(dataset, request), driver=dataset.driver), None
        with dataset:
            return _describe(path, dataset, variable, request, stack)


def _layer(dataset: rasterio.DatasetReader, request: Request) -> str:
    layers = [name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    names = [re.split("[:/]", layer)[-1].lower() for layer in layers]
    found = [n for n, name in enumerate(names) if name == (request.variable or "").lower()]
    found = found if request.variable else best_named(names, request)
    if len(found) != 1:
        raise Unusable(f"it holds {len(names)} rasters. Name one of {names[:20]}.", "terrain.variable")
    return layers[found[0]]


def _band(dataset: rasterio.DatasetReader, bands: list[int], variable: str | None, request: Request) -> int:
    names = [dataset.descriptions[band - 1] or "" for band in bands]
    if variable is None:
        found = [0] if len(bands) == 1 else best_named(names, request)
    else:
        found = [n for n, band in enumerate(bands) if variable.lower() in (str(band), names[n].lower())][:1]
    if len(found) != 1:
        listed = f", named {[name[:40] for name in names[:20]]}" if any(names) else ""
        raise Unusable(
            f"it has {len(bands)} band(s){listed}. If one holds {request.quantity}, give its number, such as 1.",
            "terrain.variable",
        )
    return bands[found[0]]


def _describe(
    path: Path, dataset: rasterio.DatasetReader, variable: str | None, request: Request, stack: ExitStack
) -> Raster:
    _require_readable(dataset)
    name, driver = dataset.name, dataset.driver
    bands = [n for n, kind in enumerate(dataset.colorinterp, 1) if kind.name != "alpha"]

    @cache
    def reopened() -> rasterio.DatasetReader:
        """Of many tiles, only those that are read stay open."""
        opened = rasterio.DatasetReader(name, driver=driver)
        stack.callback(opened.close)
        return opened

    def stored(which: int | list[int], rows: slice, columns: slice) -> np.ma.MaskedArray:
        with offline():
            return reopened().read(which, window=Window.from_slices(rows, columns), masked=True).astype(np.float64)

    is_colour = len(bands) in (3, 4) and set(dataset.dtypes) == {"uint8"} and not any(dataset.descriptions)
    if is_colour and variable is None:
        encoding = find_encoding(lambda rows, columns: stored(bands[:3], rows, columns), dataset.shape)
        raster = _placed(path, dataset, encoding.read, request)
        raster.unit = "m"
        raster.notes.append(f"Its colours are decoded to heights as {encoding.name}.")
        return raster

    band = _band(dataset, bands, variable, request)
    raster = _placed(path, dataset, lambda rows, columns: stored(band, rows, columns).filled(np.nan), request)
    description = dataset.descriptions[band - 1] or ""
    tags = {key.upper(): value.strip("[]") for key, value in dataset.tags(band).items()}
    raster.scale, raster.offset = dataset.scales[band - 1], dataset.offsets[band - 1]
    units = [dataset.units[band - 1], *map(tags.get, UNIT_TAGS), unit_in(description), raster.unit]
    raster.state_unit(next(filter(None, units), None))
    raster.eight_bit = dataset.dtypes[band - 1] == "uint8"
    if len(bands) > 1 and variable is None:
        raster.notes.append(f"Of its {len(bands)} bands, band {band} is read, for its name {description[:40]!r}.")
    return raster


def _require_readable(dataset: rasterio.DatasetReader) -> None:
    rows, columns = dataset.block_shapes[0]
    if rows * columns * dataset.count > MOST_IN_BLOCK:
        raise Unusable(f"it is stored in blocks of {rows} × {columns} samples. Save it as a tiled GeoTIFF.")
    if any("complex" in kind for kind in dataset.dtypes):
        raise Unusable("it holds complex numbers. Export their real part.")
    # GDAL would read the missing part of these as zeros.
    if dataset.driver in RAW_DRIVERS and dataset.tags(ns="ENVI").get("file_compression", "0") == "0":
        needed = dataset.height * dataset.width * sum(np.dtype(kind).itemsize for kind in dataset.dtypes)
        if max(os.path.getsize(name.encode()) for name in dataset.files) < needed:
            raise Unusable(f"it is cut short: its header calls for {needed:,} bytes. Fetch or export it again.")


def _placed(
    path: Path, dataset: rasterio.DatasetReader, read: Callable[[slice, slice], Floats], request: Request
) -> Raster:
    if not dataset.transform.is_identity:
        # GDAL reports the corner of the first pixel, whether the file's pixels are areas or points.
        a, b, left, c, d, top = tuple(dataset.transform)[:6]
        first, steps = (left + (a + b) / 2, top + (c + d) / 2), np.array([[a, b], [c, d]])
    elif dataset.gcps[0]:
        raise Unusable("it is placed by control points alone. Put it on a map: gdalwarp IN OUT.tif")
    else:
        first, steps = world_file(path, request.key)
    raster = Raster(dataset.shape, first, steps, read, points=dataset.tags().get("AREA_OR_POINT") == "Point")
    if dataset.crs:
        raster.crs = dataset.crs.to_wkt()
    else:
        apply_projection_file(raster, path, request.key)
    return raster

"""GeoTIFF, through GDAL."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError  # GDAL's own errors have no public name
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from runtime.terrain.formats.sidecars import read_sidecar
from runtime.terrain.raster import Raster, Unusable
from runtime.terrain.site import Floats

MOST_IN_BLOCK = 200_000_000  # GDAL unpacks a whole tile or strip to read one sample
GDAL_OPTIONS = {
    # Overviews and masks beside the file could be in any format, and could point anywhere.
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",  # the vertical part holds the unit of height
}


@contextmanager
def open_geotiff(path: Path, variable: str | None) -> Iterator[Raster]:
    try:
        with rasterio.Env(**GDAL_OPTIONS), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as dataset:
                yield _describe(path, dataset, _band(dataset, variable))
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeError) as error:
        raise Unusable(f"the GeoTIFF is damaged or cut short ({error}). Fetch or export it again.") from None


def _band(dataset: rasterio.DatasetReader, variable: str | None) -> int:
    bands = [n for n, kind in enumerate(dataset.colorinterp, 1) if kind.name != "alpha"]
    if variable is None and len(bands) == 1:
        return bands[0]
    for band in bands:
        if variable is not None and variable in (str(band), dataset.descriptions[band - 1]):
            return band
    raise Unusable(
        f'it has {len(bands)} band(s). If one holds heights, and not colours, give its number, such as "1".',
        "terrain.variable",
    )


def _describe(path: Path, dataset: rasterio.DatasetReader, band: int) -> Raster:
    rows, columns = dataset.block_shapes[band - 1]
    if rows * columns * dataset.count > MOST_IN_BLOCK:
        raise Unusable(f"it is stored in blocks of {rows} × {columns} samples. Save it as a tiled GeoTIFF.")
    if "complex" in dataset.dtypes[band - 1]:
        raise Unusable("it holds complex numbers, not heights.")

    def read(rows: slice, columns: slice) -> Floats:
        values = dataset.read(band, window=Window.from_slices(rows, columns), masked=True)
        return values.astype(np.float64).filled(np.nan)

    if dataset.transform.is_identity:
        first, steps = _world_file(path)
    else:
        # GDAL reports the corner of the first pixel, whether the file's pixels are areas or points.
        a, b, left, c, d, top = tuple(dataset.transform)[:6]
        first, steps = (left + (a + b) / 2, top + (c + d) / 2), np.array([[a, b], [c, d]])
    return Raster(
        dataset.shape,
        first,
        steps,
        read,
        points=dataset.tags().get("AREA_OR_POINT") == "Point",
        crs=dataset.crs.to_wkt() if dataset.crs else read_sidecar(path, ".prj"),
        unit=dataset.units[band - 1] or None,
        scale=dataset.scales[band - 1],
        offset=dataset.offsets[band - 1],
    )


def _world_file(path: Path) -> tuple[tuple[float, float], Floats]:
    text = read_sidecar(path, ".tfw", ".tifw", ".wld") or ""
    try:
        a, c, b, d, x, y = (float(word) for word in text.replace(",", ".").split())
    except ValueError:
        raise Unusable(
            "the TIFF does not say where it lies or how large its pixels are. "
            "Export it as a GeoTIFF, or put its world file (.tfw, six numbers) beside it."
        ) from None
    return (x, y), np.array([[a, b], [c, d]])

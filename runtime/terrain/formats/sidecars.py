"""The small files that lie beside a grid and say where it is, for the files that GDAL does not find them for."""

import os
import re
import tempfile
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from runtime.terrain.formats.offline import offline, open_local
from runtime.terrain.raster import Raster, Unusable, metres_in
from runtime.terrain.site import Floats, Pair
from runtime.text import MEGABYTE, printable, read_text

ARCINFO = re.compile(r"\s*projection\s+\w", re.IGNORECASE)


def read_sidecar(path: Path, key: str, *suffixes: str) -> str | None:
    for suffix in suffixes:
        for sidecar in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if sidecar != path and os.path.isfile(sidecar):
                return read_text(sidecar, key, 16 * MEGABYTE).strip() or None
    return None


def world_file(path: Path, key: str) -> tuple[Pair, Floats]:
    """GDAL reads these too, but not in every encoding."""
    text = read_sidecar(path, key, ".tfw", ".tifw", ".wld") or ""
    try:
        a, c, b, d, x, y = (float(word) for word in text.replace(",", ".").split())
    except ValueError:
        raise Unusable(
            "it does not say where it lies or how large its pixels are. "
            "Export it as a GeoTIFF, or put its world file (.tfw or .wld, six numbers) beside it."
        ) from None
    return (x, y), np.array([[a, b], [c, d]])


def stated_projection(path: Path, key: str) -> str | None:
    text = read_sidecar(path, key, ".prj")
    return _arcinfo(text)[0] if text and ARCINFO.match(text) else text


def apply_projection_file(raster: Raster, path: Path, key: str) -> None:
    raster.crs = stated_projection(path, key) or raster.crs
    if (text := read_sidecar(path, key, ".prj")) and ARCINFO.match(text):
        factor = _arcinfo(text)[1]
        raster.first, raster.steps = (raster.first[0] * factor, raster.first[1] * factor), raster.steps * factor
        if (unit := re.search(r"(?im)^\s*zunits\s+(\w+)", text)) and metres_in(unit[1]):
            raster.unit = raster.unit or unit[1].lower()


@lru_cache(maxsize=8)
def _arcinfo(text: str) -> tuple[str, float]:
    """The projection that ArcInfo's keywords mean, and the factor that turns seconds of arc into its degrees."""
    # rasterio offers GDAL's parser of them only through a grid.
    with tempfile.TemporaryDirectory() as folder, offline():
        Path(folder, "a.prj").write_text(text + "\n", "utf-8")
        Path(folder, "a.asc").write_text("ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n")
        dataset = open_local(Path(folder, "a.asc"), ["AAIGrid"])
        assert dataset is not None
        with dataset:
            known = dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected)
            return dataset.crs.to_wkt() if known else text, dataset.transform.a


def apply_auxiliary_file(raster: Raster, path: Path, key: str) -> None:
    """GDAL and ArcGIS keep in NAME.aux.xml what a format has no place for."""
    text = read_sidecar(path, key, path.suffix + ".aux.xml")
    if text is None:
        return
    try:
        root = ElementTree.fromstring(text)
        scale, offset, nodata = (
            float(root.findtext(f"PAMRasterBand/{tag}") or default)
            for tag, default in (("Scale", 1), ("Offset", 0), ("NoDataValue", "nan"))
        )
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise Unusable(f"{printable(path.name)}.aux.xml is damaged ({error}). Mend or remove it.") from None
    stored = raster.read

    def read(rows: slice, columns: slice) -> Floats:
        values = stored(rows, columns)
        return np.where(np.isclose(values, nodata, rtol=1e-7, atol=0), np.nan, values)

    raster.read, raster.scale, raster.offset = read, scale, offset
    raster.crs = raster.crs or root.findtext("SRS") or None
    raster.unit = raster.unit or root.findtext("PAMRasterBand/UnitType") or None

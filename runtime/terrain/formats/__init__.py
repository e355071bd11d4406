"""One reader for each terrain format. Formats are told apart by their content, where they have a mark."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runtime.terrain.raster import Raster, Unusable

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
ARCHIVE_MARKS = (b"PK\x03\x04", b"\x1f\x8b")


@contextmanager
def open_raster(path: Path, variable: str | None = None) -> Iterator[Raster]:
    """Each reader is imported when it is needed: their libraries are slow to load."""
    try:
        # A plain local file, by its full name: GDAL and netCDF would take other names for addresses.
        path = path.absolute()
        if not path.is_file():
            raise Unusable("there is no such file. Paths count from the case file's folder.")
        with path.open("rb") as file:
            mark = file.read(4)
    except (OSError, ValueError) as error:
        raise Unusable(f"it cannot be read ({error}).") from None

    if mark in TIFF_MARKS:
        from runtime.terrain.formats.geotiff import open_geotiff

        with open_geotiff(path, variable) as raster:
            yield raster
    elif mark in NETCDF_MARKS:
        from runtime.terrain.formats.netcdf import open_netcdf

        with open_netcdf(path, variable) as raster:
            yield raster
    elif mark.startswith(ARCHIVE_MARKS) or path.suffix.lower() == ".hgt":
        from runtime.terrain.formats.srtm import read_srtm

        yield read_srtm(path, mark)
    else:
        from runtime.terrain.formats.text import read_text_terrain

        yield read_text_terrain(path, variable)

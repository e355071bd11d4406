"""One reader for each kind of map. Formats are told apart by their content, where they have a mark.

GDAL reads rasters. The other readers take what it does not: text as people save it, netCDF without CF, any SRTM name.
"""

import re
from contextlib import ExitStack, suppress
from pathlib import Path

from runtime.errors import InputError
from runtime.terrain.formats.archive import ARCHIVE_MARKS, unpacked
from runtime.terrain.formats.gdal import open_with_gdal
from runtime.terrain.formats.offline import BINARY_DRIVERS, FOLDER_DRIVERS, TEXT_DRIVERS
from runtime.terrain.formats.srtm import find_srtm
from runtime.terrain.formats.text import read_text_terrain
from runtime.terrain.formats.unread import require_readable_format
from runtime.terrain.raster import Raster, Request, Unusable
from runtime.text import read_text

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
HEAD_BYTES = 65536
CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x19]")
WIDE_TEXT_MARKS = (b"\xff\xfe", b"\xfe\xff")
RAW_SUFFIXES = (".bil", ".bip", ".bsq", ".flt", ".sdat", ".rst")  # their bytes may happen to look like text


def open_raster(path: Path, request: Request, stack: ExitStack, *, packed: bool = False) -> Raster:
    """The raster can be read until `stack` closes."""
    try:
        # A plain local file, by its full name: GDAL and netCDF would take other names for addresses.
        path = path.absolute()
        if path.is_dir():
            if raster := open_with_gdal(path, FOLDER_DRIVERS, request, stack):
                return raster
            raise Unusable('this is a folder. Name a file, or list tiles: ["west.tif", "east.tif"].')
        if not path.is_file():
            raise Unusable("there is no such file. Paths count from the case file's folder, and nothing is downloaded.")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except (OSError, ValueError) as error:
        raise Unusable(f"it cannot be read ({error}).") from None

    suffix = path.suffix.lower()
    if head.startswith(NETCDF_MARKS) and suffix != ".bag":
        from runtime.terrain.formats.netcdf import open_netcdf

        return open_netcdf(path, request, stack)
    if head.startswith(ARCHIVE_MARKS) or suffix == ".hdr":  # their readers would blame them as damaged
        require_readable_format(path, head)
    if not head.startswith((b"II*\0", b"MM\0*")) and (raster := find_srtm(path, head)):
        return raster
    if head.startswith(ARCHIVE_MARKS) and suffix not in RAW_SUFFIXES and not packed:
        return open_raster(stack.enter_context(unpacked(path, head)), request, stack, packed=True)

    # Any file would pass for raw numbers if a header of the same name lay beside it.
    is_text = suffix not in RAW_SUFFIXES and (head.startswith(WIDE_TEXT_MARKS) or not CONTROL_CHARACTER.search(head))
    try:
        return _text(path, head, request, stack) if is_text else _binary(path, head, request, stack)
    except (InputError, Unusable):
        require_readable_format(path, head)
        raise


def _text(path: Path, head: bytes, request: Request, stack: ExitStack) -> Raster:
    # A USGS DEM is known only by a few digits in fixed places, which any table might have.
    drivers = (*TEXT_DRIVERS, *["USGSDEM"] * (path.suffix.lower() == ".dem"))
    try:
        raster = open_with_gdal(path, drivers, request, stack)
    except Unusable:
        # A word in a title may have misled GDAL.
        with suppress(InputError, Unusable):
            return read_text_terrain(path, head, request)
        raise
    return raster or read_text_terrain(path, head, request)


def _binary(path: Path, head: bytes, request: Request, stack: ExitStack) -> Raster:
    if raster := open_with_gdal(path, BINARY_DRIVERS, request, stack):
        return raster
    try:
        read_text(path, request.key)  # UTF-16 without its mark looks binary
    except InputError:
        raise Unusable(
            "it is neither text nor a raster that GDAL knows. Export it as a GeoTIFF; "
            "if it is raw numbers, put its header (.hdr) beside it."
        ) from None
    return read_text_terrain(path, head, request)

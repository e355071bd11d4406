"""Keep GDAL to local files.

Three things do so. Only drivers of formats that hold their own data may open a file. Whatever a file refers to is
checked before GDAL follows it. And while GDAL works, its own ways to a network are closed.
"""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import rasterio
from rasterio._err import CPLE_BaseError  # GDAL's own errors have no public name
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from runtime.terrain.raster import Unusable
from runtime.text import MEGABYTE, printable

FOLDER_DRIVERS = ("AIG", "Zarr")
TEXT_DRIVERS = ("VRT", "GSAG", "GRASSASCIIGrid", "ZMap", "GXF", "ISG", "ERS", "RRASTER", "ILWIS", "MRF", "SDTS")
BINARY_DRIVERS = (
    *("GTiff", "HFA", "GPKG", "MBTiles", "Rasterlite", "EHdr", "ENVI", "GenBin", "PAux", "GSBG", "GS7BG", "LCP"),
    *("AIG", "DTED", "JDEM", "USGSDEM", "SAGA", "RST", "BT", "HF2", "Terragen", "Leveller", "PCRaster", "PCIDSK"),
    *("NWT_GRD", "RMF", "SIGDEM", "ACE2", "BLX", "BYN", "GTX", "LAN", "ROI_PAC", "ISCE", "KRO", "GRIB", "BAG", "KEA"),
    *("NITF", "VICAR", "ISIS2", "ISIS3", "PDS", "FITS", "JP2OpenJPEG", "PNG", "JPEG", "WEBP", "GIF", "BMP", "PNM"),
    *("HDF4", "HDF4Image", "SDTS", "ELAS", "DIPEx", "GSC", "SGI", "TGA"),
)
#: A VRT may also refer to the formats that have readers of our own.
SOURCE_DRIVERS = (*BINARY_DRIVERS, *TEXT_DRIVERS, *FOLDER_DRIVERS, "AAIGrid", "XYZ", "SRTMHGT", "netCDF")
OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",  # closes /vsicurl/ and the cloud stores
    "GDAL_HTTP_PROXY": "none://",  # curl gives up on a proxy that it cannot parse
    "GDAL_HTTPS_PROXY": "none://",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",  # sidecars are then found by name, however many tiles lie beside them
    "GDAL_PAM_ENABLED": "YES",
    "GTIFF_REPORT_COMPD_CS": "YES",  # the vertical part holds the unit of height
}
#: The first lets a warped VRT fetch the grids of a datum; the others let curl pass the proxy by.
SET_ASIDE = ("PROJ_NETWORK", "no_proxy", "NO_PROXY")
GDAL_FAULTS = (RasterioError, CPLE_BaseError, CRSError, UnicodeError)
REMOTE = re.compile(r"://|(?<![\w.])/vsi", re.IGNORECASE)
MOST_VRT_BYTES = 64 * MEGABYTE
DEEPEST = 8
CURE = "Only local files are read: download or unpack what it names, and give that, or a list of the tiles."


@contextmanager
def offline() -> Iterator[None]:
    """Every call of GDAL belongs inside."""
    before = {name: os.environ.pop(name) for name in SET_ASIDE if name in os.environ}
    try:
        with rasterio.Env(**OPTIONS), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            yield
    except GDAL_FAULTS as error:
        reason = error.__cause__ or error
        raise Unusable(f"it is damaged or cut short ({printable(reason, 300)}). Fetch or export it again.") from None
    finally:
        os.environ.update(before)


def open_local(path: Path, drivers: Sequence[str]) -> rasterio.DatasetReader | None:
    """None if the file is in none of those formats."""
    return _open_checked(path, drivers, set(), 0)


def _open_checked(path: Path, drivers: Sequence[str], seen: set[Path], depth: int) -> rasterio.DatasetReader | None:
    def check(name: str, folder: Path) -> None:
        source = folder / name
        if REMOTE.search(name) or not (os.path.isfile(source) or os.path.isdir(source)):
            raise Unusable(f'it refers to "{printable(name, 200)}", which is not a file on this computer. {CURE}')
        if depth > DEEPEST or source.resolve() == path.resolve():
            raise Unusable("it refers to itself, or through too many other files. List the tiles instead.")
        if source.resolve() not in seen:
            dataset = _open_checked(source.absolute(), SOURCE_DRIVERS, seen, depth + 1)
            if dataset is None:
                raise Unusable(f'it refers to "{printable(name, 200)}", which holds no raster of its own. {CURE}')
            dataset.close()
            seen.add(source.resolve())

    for name, is_relative in _references(path):
        check(name, path.parent if is_relative else Path())
    try:
        dataset = rasterio.DatasetReader(os.fsencode(path).decode(), driver=list(drivers))  # GDAL takes UTF-8
    except GDAL_FAULTS as error:
        if "not recognized as" in str(error) or path.is_dir():
            return None
        raise
    # GDAL opens overviews and masks with any driver, as soon as a value is read.
    for suffix in (".ovr", ".OVR", ".msk", ".MSK"):
        if os.path.isfile(f"{path}{suffix}") and os.path.getsize(f"{path}{suffix}"):
            check(path.name + suffix, path.parent)
    if overviews := dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
        name = overviews.removeprefix(":::BASE:::")
        folder = Path() if name == overviews else path.parent
        if REMOTE.search(name) or os.path.exists(folder / name):  # overviews are often left behind
            check(name, folder)
    return dataset


def _references(path: Path) -> Iterator[tuple[str, bool]]:
    """The files that a header names, and whether each counts from the header's folder."""
    if not path.is_file():
        return
    try:
        with path.open("rb") as file:
            head = file.read(4096)
            if b"<vrtdataset" in head.lower().partition(b"\0")[0]:
                yield from _vrt_sources(head + file.read(MOST_VRT_BYTES))
            elif b"<mrf_meta" in head.lower() and b"cachedsource" in (head + file.read(MEGABYTE)).lower():
                raise Unusable(f"it is a cache of another map. {CURE}")
            elif b"datasetheader" in head.lower():  # ER Mapper
                text = (head + file.read(MEGABYTE)).decode(errors="replace")
                if re.search(r"=\s*translated", text, re.IGNORECASE):
                    yield from ((name, True) for name in re.findall(r'(?i)datafile\s*=\s*"?([^"\r\n]+)', text))
    except OSError as error:
        raise Unusable(f"{printable(path.name)} cannot be read ({error.strerror}).") from None


def _vrt_sources(content: bytes) -> Iterator[tuple[str, bool]]:
    try:
        root = ElementTree.fromstring(content.strip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise Unusable(f"the VRT is damaged or cut short ({error}). Make it again, or list the tiles.") from None
    remarks = {item for block in root.iter("Metadata") if not block.attrib for item in block}
    for element in (element for element in root.iter() if element not in remarks):
        # GDAL takes no notice of case, and reads an attribute as it would an element.
        attributes = {key.lower(): value for key, value in element.attrib.items()}
        for key, value in [(element.tag.rpartition("}")[2].lower(), element.text or ""), *attributes.items()]:
            if key in ("sourcefilename", "sourcedataset") or REMOTE.search(value):
                name = value.strip()
                inner = re.fullmatch(r'(?:NETCDF|GPKG):"?([^":]+)"?:[\w/]+', name)
                yield inner[1] if inner else name, attributes.get("relativetovrt", "0") != "0"

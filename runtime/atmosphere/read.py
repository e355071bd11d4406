"""Tell a sounding's format from its contents, and read it."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path

from runtime.atmosphere.formats import igra
from runtime.atmosphere.formats.text import read_text_sounding
from runtime.atmosphere.formats.unread import require_no_other_binary
from runtime.atmosphere.request import KEY, Request
from runtime.atmosphere.sounding import Sounding
from runtime.text import MEGABYTE, decode_text, printable, read_text

MAX_SOUNDING_BYTES = 10 * MEGABYTE
MAX_IGRA_BYTES = 500 * MEGABYTE
_HEAD = 512
_NETCDF = re.compile(rb"CDF[\x01\x02\x05]|\x89HDF")
_GRIB = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)


def read_sounding(path: Path) -> Sounding:
    """The file's first profile."""
    return read_soundings(Request(path))[0]


def read_soundings(request: Request) -> list[Sounding]:
    """The profiles that the run needs, earliest first."""
    head = _head(request.path)
    # These two load large libraries, which a text sounding need not wait for.
    if _NETCDF.match(head):
        from runtime.atmosphere.formats.netcdf import read_netcdf

        return read_netcdf(request)
    if _GRIB.search(head):
        from runtime.atmosphere.formats.grib import read_grib

        return read_grib(request)
    require_no_other_binary(head, request)
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        text = _unpacked(request, is_zip=head.startswith(b"PK"))
    else:
        text = read_text(request.path, KEY, _limit(head))
    return igra.read_igra(text, request) if igra.HEADER.search(text[:_HEAD]) else read_text_sounding(text, request)


def _head(path: Path) -> bytes:
    """Empty for a pipe, which can be read only once, and for what `read_text` will refuse with the reason."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_HEAD)
    except (OSError, ValueError):
        pass
    return b""


def _limit(head: bytes) -> int:
    return MAX_IGRA_BYTES if igra.HEADER.search(head.decode("latin-1")) else MAX_SOUNDING_BYTES


def _unpacked(request: Request, is_zip: bool) -> str:
    """The one text file in an archive, as IGRA serves its stations."""
    try:
        if is_zip:
            with zipfile.ZipFile(request.path) as archive:
                names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
                if len(names) != 1:
                    raise request.error(f"this archive holds {len(names)} files. Unpack it, and name one.")
                with archive.open(names[0]) as member:
                    data = (head := member.read(_HEAD)) + member.read(_limit(head))
        else:
            with gzip.open(request.path) as file:
                data = (head := file.read(_HEAD)) + file.read(_limit(head))
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise request.error(f"this archive cannot be unpacked ({printable(error)}). Download it again.") from None
    if _NETCDF.match(head) or _GRIB.search(head) or len(data) > _limit(head):
        raise request.error("this archive holds a forecast, or a very large file. Unpack it, and name that file.")
    return decode_text(data, request.where)

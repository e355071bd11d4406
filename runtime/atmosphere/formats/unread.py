"""Formats that people have and we do not read, each with the way to convert it."""

import re

from runtime.atmosphere.request import Request

_AS_TABLE = "as a CSV table of height or pressure, temperature and wind, with the units in its header"
_BINARY = {
    rb"(?s).{0,60}BUFR...[\x02-\x04]": f"a BUFR message. Decode it with ecCodes or pdbufr, and save it {_AS_TABLE}",
    rb"(?s)PK\x03\x04.{26}(\[Content_Types|_rels|xl/|docProps|mimetype)|\xd0\xcf\x11\xe0": (
        f"a spreadsheet. Save its sheet {_AS_TABLE}"
    ),
    rb"PAR1|ARROW1|\x80[\x02-\x05]|\x93NUMPY|MATLAB \d": f"a saved array or data frame. Write it out {_AS_TABLE}",
    rb"\x0e\x03\x13\x01": "an HDF4 file. Convert it to netCDF with h4tonccf or ncks",
    rb"%PDF|\x89PNG|GIF8|\xff\xd8\xff": "a picture or a PDF. Download the sounding as text instead",
    rb"II\*\x00|MM\x00\*": "a TIFF. If it holds the ground, give it as terrain.file",
    rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!": "an archive. Unpack it",
}
_TEXT = {
    r"(?m)^SNPARM ?=": f"a BUFKIT file. Open it in SHARPpy and export SPC text, or save one time {_AS_TABLE}",
    r"\bTTAA +\d{5} +\d{5}": "a coded TEMP report. Download the same ascent from the University of Wyoming as text",
    r"(?m)^ +1 +\d+ +\d+ .*\n +2 +\d+ +\d+ .*\n +3 +\S+": (
        f"in NOAA's FSL (GSD) format. Download the same ascent from IGRA 2 or Wyoming, or save it {_AS_TABLE}"
    ),
    r"(?m)^#[A-Z]{2}\w{9} \d{4} \d\d \d\d \d\d .{100}": (
        "IGRA's file of derived parameters. Download the station's sounding data (-data.txt) instead"
    ),
    r"(?m)^#\d{19} *\d+$": "in the format of IGRA 1. Download the station from IGRA 2 instead",
    r'\A\s*(\[\s*)?\{\s*"': f"JSON. Save its levels {_AS_TABLE}",
    r"\Anetcdf \S+ \{": "the text that ncdump prints. Give the netCDF file itself",
    r"\Aversion https://git-lfs": "a Git LFS pointer. Fetch the file with git lfs pull",
}


def require_no_other_binary(head: bytes, request: Request) -> None:
    for pattern, what in _BINARY.items():
        if re.match(pattern, head):
            raise request.error(f"this is {what}.")


def require_no_other_text(text: str, request: Request) -> None:
    for pattern, what in _TEXT.items():
        if re.search(pattern, text[:2000]):
            raise request.error(f"this is {what}.")

"""SRTM tiles: big-endian 16-bit heights from north to south, placed by the file's name alone."""

import gzip
import lzma
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from runtime.terrain.raster import Raster, Unusable, reader_of

SHAPES = {2 * rows * columns: (rows, columns) for rows, columns in [(1201, 1201), (3601, 3601), (3601, 1801)]}
MOST_BYTES = max(SHAPES)
ARCHIVE_FAULTS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def read_srtm(path: Path, mark: bytes) -> Raster:
    try:
        name, content = _unpack(path, mark)
    except ARCHIVE_FAULTS as error:
        raise Unusable(f"it is damaged, locked or cut short ({error}). Fetch it again.") from None
    if len(content) not in SHAPES:
        raise Unusable("it is not a whole SRTM tile of 1201 or 3601 rows. Fetch it again; unpack any other format.")
    rows, columns = SHAPES[len(content)]
    west, south = _corner(name, path.name)
    heights = np.frombuffer(content, ">i2").reshape(rows, columns)
    steps = np.diag([1 / (columns - 1), -1 / (rows - 1)])
    return Raster((rows, columns), (west, south + 1), steps, reader_of(heights), crs="EPSG:4326", unit="m")


def _unpack(path: Path, mark: bytes) -> tuple[str, bytes]:
    """The tile's name and content. However much an archive holds, no more than a tile is unpacked."""
    if not mark.startswith(b"PK") or path.stat().st_size in SHAPES:
        packed = mark.startswith(b"\x1f\x8b") and path.stat().st_size not in SHAPES
        with gzip.open(path) if packed else path.open("rb") as file:
            return path.name, file.read(MOST_BYTES + 1)
    with zipfile.ZipFile(path) as archive:
        tiles = [
            member
            for member in archive.infolist()
            # macOS adds a hidden twin of each file.
            if member.filename.lower().endswith(".hgt") and not Path(member.filename).name.startswith(".")
        ]
        if len(tiles) != 1:
            raise Unusable(f"the archive holds {len(tiles)} .hgt tiles. Unpack it, and name the file to use.")
        # Python bounds the memory of these two methods alone.
        if tiles[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unusable("the archive is packed by an unusual method. Unpack it, and name the .hgt file.")
        with archive.open(tiles[0]) as tile:
            return Path(tiles[0].filename).name, tile.read(MOST_BYTES + 1)


def _corner(*names: str) -> tuple[int, int]:
    for name in names:
        if found := re.search(r"([NS])([0-8][0-9])[_ -]?([EW])([01][0-9][0-9])", name.upper()):
            west, south = int(found[4]), int(found[2])
            return -west if found[3] == "W" else west, -south if found[1] == "S" else south
    raise Unusable("only its name can place an SRTM tile. Name it by its south-west corner: N22W160.hgt.")

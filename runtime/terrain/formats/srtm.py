"""SRTM tiles: big-endian 16-bit heights from north to south, placed by the file's name alone."""

import gzip
import os
import re
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from runtime.terrain.formats.archive import GZIP_MARK, ZIP_MARK, damage_reported, members, name_of, open_member
from runtime.terrain.raster import Raster, Unusable

SHAPES = {2 * rows * columns: (rows, columns) for rows, columns in [(1201, 1201), (3601, 3601), (3601, 1801)]}
CORNER = re.compile(r"([NS])([0-8][0-9])[_ -]?([EW])([01][0-9][0-9])")
NOT_WHOLE = "it is not a whole SRTM tile of 1201 or 3601 rows. Fetch it again."


def find_srtm(path: Path, head: bytes) -> Raster | None:
    """A tile that is plain, zipped or gzipped. It is unpacked only if it is read, and no more than a tile is."""
    with damage_reported():
        size = path.stat().st_size
        if path.suffix.lower() == ".hgt" and (size in SHAPES or not head.startswith((ZIP_MARK, GZIP_MARK))):
            return _tile([path.name], size, path.read_bytes)
        if head.startswith(GZIP_MARK):
            return _gzipped(path)
        return _zipped(path) if head.startswith(ZIP_MARK) else None


def _gzipped(path: Path) -> Raster | None:
    with path.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        size = int.from_bytes(file.read(4), "little")  # gzip ends with the length of what it holds

    def content() -> bytes:
        with gzip.open(path) as file:
            return file.read(size + 1)

    is_tile = ".hgt" in path.name.lower() or (size in SHAPES and CORNER.search(path.name.upper()))
    return _tile([path.name], size, content) if is_tile else None


def _zipped(path: Path) -> Raster | None:
    with zipfile.ZipFile(path) as archive:
        tiles = [member for member in members(archive) if name_of(member).suffix.lower() == ".hgt"]
    if len(tiles) > 1:
        raise Unusable(f"the archive holds {len(tiles)} .hgt tiles. Unpack it, and name one or list several.")

    def content() -> bytes:
        with zipfile.ZipFile(path) as archive, open_member(archive, tiles[0]) as file:
            return file.read(tiles[0].file_size + 1)

    return _tile([name_of(tiles[0]).name, path.name], tiles[0].file_size, content) if tiles else None


def _tile(names: list[str], size: int, content: Callable[[], bytes]) -> Raster:
    if size not in SHAPES:
        raise Unusable(NOT_WHOLE)
    rows, columns = shape = SHAPES[size]
    west, south = _corner(names)

    @cache
    def heights() -> np.ndarray:
        with damage_reported():
            return np.frombuffer(content(), ">i2").reshape(shape)

    steps = np.diag([1 / (columns - 1), -1 / (rows - 1)])
    return Raster(shape, (west, south + 1), steps, lambda *at: heights()[at].astype(float), crs="EPSG:4326", unit="m")


def _corner(names: list[str]) -> tuple[int, int]:
    for name in names:
        if found := CORNER.search(name.upper()):
            west, south = int(found[4]), int(found[2])
            return -west if found[3] == "W" else west, -south if found[1] == "S" else south
    raise Unusable("only its name can place an SRTM tile. Name it by its south-west corner: N22W160.hgt.")

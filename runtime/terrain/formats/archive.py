"""A map in a zip or gzip file is unpacked, with its sidecars, into a temporary folder."""

import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from runtime.errors import InputError
from runtime.terrain.raster import Unusable
from runtime.text import MEGABYTE

ZIP_MARK, GZIP_MARK = ARCHIVE_MARKS = (b"PK\x03\x04", b"\x1f\x8b\x08")
FAULTS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
MOST_UNPACKED = 1024 * MEGABYTE
#: Archives also hold notes and previews, so a map is known by its ending. The second kind count if the first is absent.
MAP_SUFFIXES = (
    {".tif", ".tiff", ".asc", ".img", ".bil", ".flt", ".nc", ".gpkg", ".grd", ".dem", ".xyz", ".lcp", ".sdat", ".dt2"},
    {".csv", ".txt", ".dat"},
)


@contextmanager
def damage_reported() -> Iterator[None]:
    try:
        yield
    except FAULTS as error:
        raise Unusable(f"it is damaged, locked or cut short ({error}). Fetch it again.") from None


def members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    # macOS adds a hidden twin of each file.
    return [each for each in archive.infolist() if not (each.is_dir() or name_of(each).name.startswith("."))]


def name_of(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    # Python bounds the memory of these two methods alone.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Unusable("the archive is packed by an unusual method. Unpack it, and name the map in it.")
    return archive.open(member)


@contextmanager
def unpacked(path: Path, head: bytes) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with damage_reported():
            inner = _unzip(path, folder) if head.startswith(ZIP_MARK) else _gunzip(path, folder)
        try:
            yield inner
        except InputError as error:
            raise InputError(str(error).replace(name, str(path))) from None


def _gunzip(path: Path, folder: Path) -> Path:
    inner = folder / (path.stem.strip(".") or "map")
    with gzip.open(path) as file:
        _copy(file, inner, MOST_UNPACKED)
    for sidecar in (Path(path.stem).with_suffix(suffix).name for suffix in (".prj", ".tfw", ".hdr")):
        if sidecar != inner.name and path.with_name(sidecar).is_file():
            with path.with_name(sidecar).open("rb") as beside:
                _copy(beside, folder / sidecar, MEGABYTE)
    return inner


def _unzip(path: Path, folder: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        held = {name_of(member): member for member in members(archive)}
        kinds = ([name for name in held if name.suffix.lower() in suffixes] for suffixes in MAP_SUFFIXES)
        maps = next(filter(None, kinds), [*held])
        if len(maps) != 1:
            listed = [name.name[:60] for name in maps[:8]]
            raise Unusable(
                f"the archive holds no single map: {listed}. Unpack it, and name the file or list the tiles."
            )
        room = MOST_UNPACKED
        for name, member in held.items():
            if name == maps[0] or (name.parent == maps[0].parent and name.name.startswith(f"{maps[0].stem}.")):
                with open_member(archive, member) as file:
                    room -= _copy(file, folder / name.name, room)
    return folder / maps[0].name


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, room: int) -> int:
    with target.open("wb") as file:
        while piece := source.read(MEGABYTE):
            if file.tell() + len(piece) > room:
                raise Unusable(f"it unpacks to over {MOST_UNPACKED // MEGABYTE} MB. Unpack it, and name the map in it.")
            file.write(piece)
        return file.tell()

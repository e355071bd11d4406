"""Checkpoint files: a header and pieces of fields, bit for bit.

A file is MAGIC, the version, the raw pieces, a JSON index, and the index's length and checksum. The index
holds the header and each piece's place and checksum, so a reader takes only the pieces that it needs.
"""

import json
import math
import os
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from runtime.errors import InputError
from runtime.output import paths
from runtime.output.layout import Piece

MAGIC = b"stencilgen checkpoint\n"
VERSION = 1
OPENING = struct.Struct(f"<{len(MAGIC)}sI")
ENDING = struct.Struct("<QI")
KEPT = 2


class StoredPiece(NamedTuple):
    level: int
    name: str
    start: list[int]
    shape: list[int]
    dtype: str
    offset: int
    checksum: int


class UnusableError(Exception):
    """Says why a checkpoint cannot be used."""


@dataclass
class Checkpoint:
    """A verified checkpoint. It holds no open file, so one process can find it and send it to the others."""

    path: Path
    header: dict[str, Any]
    notes: list[str]  # about newer checkpoints that were passed over
    _pieces: dict[tuple[int, str], list[StoredPiece]] = field(repr=False)

    def read(self, level: int, name: str, start: Sequence[int], shape: Sequence[int]) -> np.ndarray:
        """A block of a field in its stored precision, with NaN where no piece gave a value."""
        pieces = self._pieces.get((level, name), [])
        block = np.full(shape, np.nan, np.result_type(np.float32, *{piece.dtype for piece in pieces}))
        try:
            with self.path.open("rb") as file:
                for piece in pieces:
                    low = np.maximum(start, piece.start)
                    high = np.minimum(np.add(start, shape), np.add(piece.start, piece.shape))
                    if np.all(low < high):
                        values = _load(file, piece)[tuple(map(slice, low - piece.start, high - piece.start))]
                        target = block[tuple(map(slice, low - start, high - start))]
                        np.copyto(target, values, where=~np.isnan(values))
        except (OSError, UnusableError) as error:
            raise InputError(f"{_complaint(self.path, error)} Try --restart again.") from None
        return block


def write_checkpoint(output_path: paths.StrPath, header: Mapping[str, Any], pieces: Iterable[Piece]) -> Path:
    """Add a checkpoint beside the output file, then delete all but the newest two."""
    output = paths.resolve(output_path)
    partial = paths.hidden(output, "partial")
    with paths.writing(output.with_name(f"{output.name}.checkpoint"), partial):
        earlier = paths.checkpoints_of(output)
        path = paths.checkpoint_path(output, max(earlier, default=0) + 1)
        with partial.open("wb") as file:
            file.write(OPENING.pack(MAGIC, VERSION))
            stored = [_store(file, piece) for piece in pieces]
            index = json.dumps({"header": dict(header), "pieces": stored}).encode()
            file.write(index + ENDING.pack(len(index), zlib.crc32(index)))
        paths.replace_durably(partial, path)
        for old in [*earlier.values(), path][:-KEPT]:
            with suppress(OSError):  # Windows keeps one that is being copied. It goes next time.
                old.unlink()
    return path


def newest_checkpoint(output_path: paths.StrPath) -> Checkpoint:
    """The newest checkpoint of an output file that is whole. Reads all of it to make sure."""
    output = paths.resolve(output_path)
    notes: list[str] = []
    for path in reversed(paths.checkpoints_of(output).values()):
        try:
            return _verify(path, notes)
        except (OSError, UnusableError) as error:
            notes.append(_complaint(path, error))
    if notes:
        raise InputError(f"--restart: {' '.join(notes)} Start again without --restart.")
    raise InputError(
        f"--restart: there is no checkpoint of {output}. Name the earlier run's file with --output, or "
        "start again without --restart; output.checkpoint_interval sets how often a run saves one."
    )


def _store(file: BinaryIO, piece: Piece) -> StoredPiece:
    values = np.ascontiguousarray(piece.values)
    offset = file.tell()
    file.write(values.data)
    start, shape = [int(index) for index in piece.start], list(values.shape)
    checksum = zlib.crc32(values.data)
    return StoredPiece(int(piece.level), piece.name, start, shape, values.dtype.str, offset, checksum)


def _load(file: BinaryIO, piece: StoredPiece) -> np.ndarray:
    file.seek(piece.offset)
    data = file.read(math.prod(piece.shape) * np.dtype(piece.dtype).itemsize)
    if zlib.crc32(data) != piece.checksum:
        raise UnusableError(f"it is damaged (the checksum of {piece.name!r} is wrong)")
    return np.frombuffer(data, piece.dtype).reshape(piece.shape)


def _verify(path: Path, notes: list[str]) -> Checkpoint:
    with path.open("rb") as file:
        room = os.fstat(file.fileno()).st_size - OPENING.size - ENDING.size
        if room < 0:
            raise UnusableError("it is damaged (cut short)")
        magic, version = OPENING.unpack(file.read(OPENING.size))
        if magic != MAGIC:
            raise UnusableError("it is damaged, or not a checkpoint")
        if version != VERSION:
            raise UnusableError(f"it has format version {version}, and this program reads version {VERSION}")
        file.seek(-ENDING.size, os.SEEK_END)
        length, checksum = ENDING.unpack(file.read())
        if not 0 < length <= room:
            raise UnusableError("it is damaged (cut short)")
        file.seek(-ENDING.size - length, os.SEEK_END)
        text = file.read(length)
        if zlib.crc32(text) != checksum:
            raise UnusableError("it is damaged (the checksum of its index is wrong)")
        index = json.loads(text)
        pieces: dict[tuple[int, str], list[StoredPiece]] = {}
        for piece in map(StoredPiece._make, index["pieces"]):
            _load(file, piece)
            pieces.setdefault((piece.level, piece.name), []).append(piece)
    return Checkpoint(path, index["header"], notes, pieces)


def _complaint(path: Path, error: Exception) -> str:
    return f"Cannot use the checkpoint {path}: {getattr(error, 'strerror', None) or error}."

"""The names of a run's files, who may write them, and how earlier ones are kept."""

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from runtime.errors import InputError, RunError
from runtime.text import in_letters
from stencilgen.locks import marker_of, try_lock

StrPath = str | os.PathLike[str]
OTHER_PATH = "Choose another path with --output or output.file."
LONGEST_SUFFIX = ".999999.checkpoint-999999"


def resolve(path: StrPath) -> Path:
    """The file itself: a rename must not replace a symbolic link, and two names must share one lock."""
    try:
        return Path(os.path.realpath(path))
    except ValueError as error:
        raise InputError(f"{os.fspath(path)!r} is not a file name: {error}. {OTHER_PATH}") from None


def hidden(path: Path, role: str) -> Path:
    return path.with_name(f".{path.name}.{role}")


def newest(path: Path) -> Path:
    """Where records wait that the output file does not hold yet."""
    return path.with_name(f"{path.name}.newest")


def checkpoint_path(path: Path, number: int) -> Path:
    return path.with_name(f"{path.name}.checkpoint-{number:06d}")


def checkpoints_of(path: Path) -> dict[int, Path]:
    """The checkpoints of an output file by their numbers, oldest first."""
    pattern = re.compile(re.escape(path.name) + r"\.checkpoint-([0-9]+)")
    names = os.listdir(path.parent) if path.parent.is_dir() else []
    matches = filter(None, map(pattern.fullmatch, names))
    return dict(sorted((int(match[1]), path.with_name(match[0])) for match in matches))


def check_writable(path: StrPath) -> None:
    """Raise InputError unless a run could write its output there now. Leaves nothing behind."""
    Claim(resolve(path)).release()


class Claim:
    """The sole right to write an output file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            if problem := _obstacle(path):
                raise InputError(f"Cannot write {path}: {problem}. {OTHER_PATH}")
            lock = try_lock(hidden(path, "lock"))
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. {OTHER_PATH}") from None
        if lock is None:
            marker = marker_of(hidden(path, "lock"))
            stale = f" If it was killed on another machine, delete {marker}." if marker.exists() else ""
            raise InputError(f"Another run is writing {path}. Wait for it to end.{stale} {OTHER_PATH}")
        self._lock = lock
        try:
            self._remove_scratch()
            hidden(path, "spare").write_bytes(bytes(4096))  # finds a disk that is full already
            self._remove_scratch()
        except OSError as error:
            self.release()
            raise InputError(f"Cannot write {path}: {error.strerror}. {OTHER_PATH}") from None

    def release(self) -> None:
        if self._lock.is_locked:
            with suppress(OSError):
                self._remove_scratch()
                hidden(self._path, "lock").unlink()
            self._lock.release()

    def _remove_scratch(self) -> None:
        for role in ("spare", "swap", "partial"):
            hidden(self._path, role).unlink(missing_ok=True)


def _obstacle(path: Path) -> str | None:
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}"
    if path.is_dir():
        return "it is a folder"
    if path.exists() and not path.is_file():
        return "it is not an ordinary file"
    if re.search("[\ud800-\udfff]", in_letters(str(path))):
        return "its name is not valid UTF-8"
    if len(os.fsencode(path.name + LONGEST_SUFFIX)) > 255:
        return "its name is too long"
    return None


def unused_name(path: Path) -> Path:
    """The first of bell.1.nc, bell.2.nc, ... that belongs to no result and no checkpoint."""
    names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in itertools.count(1))
    return next(name for name in names if not _is_taken(name))


def _is_taken(path: Path) -> bool:
    lock = hidden(path, "lock")
    return any(map(os.path.lexists, (path, newest(path), lock, marker_of(lock)))) or bool(checkpoints_of(path))


def set_aside(path: Path) -> Path | None:
    """Rename an earlier result together with its checkpoints, and return its new name."""
    checkpoints = checkpoints_of(path)
    if not checkpoints and not path.exists():
        return None
    new_path = unused_name(path)
    if path.exists():
        path.rename(new_path)
    for number, checkpoint in checkpoints.items():
        checkpoint.rename(checkpoint_path(new_path, number))
    return new_path


def replace_durably(source: Path, target: Path) -> None:
    """Rename in one step, and only once the content is on the disk."""
    with source.open("r+b") as file:
        os.fsync(file.fileno())
    source.replace(target)
    with suppress(OSError):  # not every system can sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def writing(path: Path, scratch: Path) -> Iterator[None]:
    """Turn a failed write into a message, and give back the room that its scratch file took."""
    try:
        yield
    except BaseException as error:
        with suppress(OSError):
            scratch.unlink()
        if isinstance(error, PermissionError):
            # HDF5 says the same where it cannot lock, if a script has loaded netCDF4 before this package.
            locks = " On a cluster, set HDF5_USE_FILE_LOCKING=FALSE." * marker_of(hidden(path, "lock")).exists()
            raise RunError(
                f"Cannot write {path}: {error.strerror}. If another program has it open, close that.{locks} "
                "Nothing that was written so far is lost."
            ) from None
        if isinstance(error, OSError) or (isinstance(error, RuntimeError) and "NetCDF" in str(error)):
            raise RunError(
                f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. Is the disk full? "
                "The records and checkpoints written so far are whole: make room, then use --restart."
            ) from None
        raise

"""Locks between processes, also on the file systems of clusters, many of which have no flock."""

import errno
from contextlib import suppress
from pathlib import Path

import filelock

#: The last is Linux's internal ENOTSUPP, which Cray's DVS passes on.
_NO_FLOCK = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, 524}


def marker_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-owner")


def try_lock(path: Path) -> filelock.BaseFileLock | None:
    """The lock, held, or None if another has it.

    The system takes a flock back from a process that dies. Without flock, a marker file names the owner, and only a
    process on the owner's machine can tell that it has died.
    """
    with suppress(filelock.Timeout):
        try:
            return _acquired(filelock.FileLock(path, thread_local=False, fallback_to_soft=False))
        except OSError as error:
            if error.errno not in _NO_FLOCK:
                raise
        with suppress(OSError):
            path.unlink()
        with suppress(filelock.Timeout):  # The first try only clears away a dead owner's marker.
            return _acquired(filelock.SoftFileLock(marker_of(path), thread_local=False))
        return _acquired(filelock.SoftFileLock(marker_of(path), thread_local=False))
    return None


def _acquired(lock: filelock.BaseFileLock) -> filelock.BaseFileLock:
    lock.acquire(blocking=False)
    return lock

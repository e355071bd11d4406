"""Appending to a netCDF file that is whole at every moment, and that never changes under a reader.

HDF5 cannot append safely in place, so two files take turns. The hidden spare is given what it missed, then the new
record, and then changes places with the visible one. No file is ever written under the visible name.

A file that was visible becomes the spare only if nobody has it open; else a copy does. Where the visible file cannot
be replaced, as on Windows while a viewer has it, or where copies would take too long, the turns go on under the
name NAME.newest, and the visible file catches up later.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import monotonic

import netCDF4

from runtime.errors import RunError
from runtime.output import paths, transfer
from runtime.output.readers import surely_unread
from runtime.output.transfer import open_dataset

#: A copy that takes longer than these seconds is made at most once in so many times its own length.
_QUICK_COPY, _COPY_PAUSE = 0.5, 20


class Twins:
    """For the holder of the path's claim."""

    def __init__(self, path: Path) -> None:
        self._visible, self._spare, self._newest = path, paths.hidden(path, "spare"), paths.newest(path)
        self._spare_was_visible = False
        self._hide_until = 0.0

    @contextmanager
    def appending(self) -> Iterator[netCDF4.Dataset]:
        """All that is written within the block arrives, or nothing."""
        if not self._visible.exists():
            raise RunError(f"{self._visible} was moved or deleted during the run. Put it back and use --restart.")
        current = self._newest if self._newest.exists() else self._visible
        swap = paths.hidden(self._visible, "swap")
        with paths.writing(self._visible, self._spare):
            with ExitStack() as stack:
                yield self._open_spare(current, stack)
            # Without a hard link there is no spare, and the next turn copies. Windows could not remove one that a
            # viewer has open.
            if current == self._newest or sys.platform != "win32":
                with suppress(OSError):
                    os.link(current, swap)
            paths.replace_durably(self._spare, self._newest)
            if monotonic() >= self._hide_until:
                self._show()
            self._spare_was_visible = current == self._visible
            with suppress(FileNotFoundError):
                swap.replace(self._spare)

    def _open_spare(self, current: Path, stack: ExitStack) -> netCDF4.Dataset:
        """The spare, open for writing and level with the current file."""
        with suppress(OSError):
            # A second link is the user's, or the visible file.
            if self._spare.stat().st_nlink == 1 and (not self._spare_was_visible or surely_unread(self._spare)):
                with open_dataset(current, "r") as source:
                    dataset = stack.enter_context(open_dataset(self._spare, "r+"))
                    transfer.copy_records(source, dataset, transfer.time_lengths(source))
                return dataset
        began = monotonic()
        self._spare.unlink(missing_ok=True)
        shutil.copyfile(current, self._spare)
        if (seconds := monotonic() - began) > _QUICK_COPY:
            self._hide_until = monotonic() + _COPY_PAUSE * seconds
        return stack.enter_context(open_dataset(self._spare, "r+"))

    def _show(self) -> bool:
        with suppress(PermissionError):
            paths.replace_durably(self._newest, self._visible)
            return True
        return False

    def finish(self) -> None:
        """Give the visible name to the newest records. No error is raised on top of another."""
        if self._newest.exists() and not self._show() and sys.exception() is None:
            raise RunError(
                f"{self._visible} is open in another program, and cannot be replaced. The whole result is in "
                f"{self._newest}: close that program, and rename it."
            )

    def recover(self) -> None:
        """Take up what an earlier run left under NAME.newest, unless the visible file is another's by now."""
        if self._newest.exists():
            if self._visible.exists() and not _continues(self._newest, self._visible):
                self._newest.rename(paths.unused_name(self._visible))
            else:
                paths.replace_durably(self._newest, self._visible)


def _continues(later: Path, earlier: Path) -> bool:
    with suppress(OSError), open_dataset(later, "r") as new, open_dataset(earlier, "r") as old:
        lengths = transfer.time_lengths(new)
        is_shorter = all(length <= lengths.get(axis, -1) for axis, length in transfer.time_lengths(old).items())
        return is_shorter and getattr(new, "case", None) == getattr(old, "case", None)
    return False

"""Whether any other program can be reading a file."""

import re
import signal
import sys
from contextlib import suppress
from pathlib import Path

_MOUNTS = Path("/proc/self/mountinfo")
#: On others, the readers can be on other machines.
_LOCAL_FILE_SYSTEMS = {"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "bcachefs", "tmpfs", "overlay"}


def _file_system(path: Path) -> str:
    types = {}
    for line in _MOUNTS.read_text(errors="replace").splitlines():
        mount, _, rest = line.partition(" - ")
        folder = re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), mount.split()[4])
        types[Path(folder)] = rest.split()[0]
    return next((types[folder] for folder in path.parents if folder in types), "")


def surely_unread(path: Path) -> bool:
    """Linux grants a write lease only on a file that nobody else has open. Other systems cannot tell."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError), path.open("rb") as file:
            if _file_system(path) in _LOCAL_FILE_SYSTEMS:
                # Whoever opens the file during the lease sends a signal, and the usual one would end the process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
                return True
    return False

"""Find the OpenCL devices, and set PoCL up: its cache, its threads, and processors newer than its compiler."""

import os
import re
import struct
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import filelock

from stencilgen.host import cache_folder, usable_cores

INSTALL = (
    "Install an OpenCL runtime: your GPU's driver, `conda install -c conda-forge pocl`, "
    "`apt install pocl-opencl-icd`, or `pip install 'pyopencl[pocl]'` (Linux on x86-64)."
)
_UNKNOWN = b"generic\0"
#: Longer than PoCL's record of a device.
_RECORD_BYTES = 2048
_held: list[filelock.BaseFileLock] = []


def _claim_cache() -> None:
    """Processes that share a PoCL cache can crash each other, so each takes the first that is free."""
    if _held:
        return
    folder = cache_folder("pocl")
    for number in count():
        lock = filelock.FileLock(folder / f"{number}.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            continue
        _held.append(lock)
        os.environ["POCL_CACHE_DIR"] = str(folder / str(number))
        return


def prepare_pocl(threads: int | None = None, processes: int = 1) -> None:
    """Make the settings that PoCL reads when it first lists its devices. `processes` share this one's cores."""
    _claim_cache()
    asked = os.environ.get("POCL_MAX_PTHREAD_COUNT", "")
    threads = threads or (int(asked) if asked.isdigit() else max(1, usable_cores() // processes))
    os.environ["POCL_MAX_PTHREAD_COUNT"] = os.environ["POCL_CPU_MAX_CU_COUNT"] = str(threads)
    if threads == 1:  # This driver runs kernels in the calling thread, with nothing to hand over.
        os.environ.setdefault("POCL_DEVICES", "basic")


def find_devices() -> list[Any]:
    import pyopencl as cl  # Not before the caller has made the settings that PoCL reads on loading.

    devices = []
    with suppress(cl.Error):
        for platform in cl.get_platforms():
            devices += platform.get_devices()
    for device in devices:
        if _is_pocl_3_on_unknown_processor(device):
            with suppress(OSError):  # The first build then fails, and says what to install.
                _name_processor(device, _nearest_known_processor(set(Path("/proc/cpuinfo").read_text().split())))
    return devices


def _is_pocl_3_on_unknown_processor(device: Any) -> bool:
    is_generic = re.search(r"(?i)pocl.*x86_64-\w+-linux-gnu-generic$", device.version) is not None
    return is_generic and device.driver_version.startswith("3.")


def _nearest_known_processor(features: set[str]) -> str:
    if not {"avx2", "fma", "bmi2"} <= features:
        return "x86-64"
    return "znver3" if "AuthenticAMD" in features else "haswell"


def _name_processor(device: Any, name: str) -> None:
    """LLVM calls a processor that it does not know, such as Zen 5, "generic", and then refuses to compile for that.

    PoCL 3 has no setting for the name, so it is overwritten where the device's record points to it. Going through
    the file makes a word that is no pointer an error, not a crash.
    """
    with open("/proc/self/mem", "r+b", buffering=0) as memory:
        for (address,) in struct.iter_unpack("P", os.pread(memory.fileno(), _RECORD_BYTES, device.int_ptr)):
            with suppress(OSError, OverflowError):
                if os.pread(memory.fileno(), len(_UNKNOWN), address) == _UNKNOWN:
                    os.pwrite(memory.fileno(), name.encode().ljust(len(_UNKNOWN), b"\0"), address)
                    return

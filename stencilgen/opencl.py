"""Find the OpenCL devices, and set PoCL up: its cache, its threads, and processors newer than its compiler."""

import atexit
import ctypes
import os
import re
import struct
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import filelock

from stencilgen.drivers import conda_drivers_visible, install_advice, preference
from stencilgen.host import allowed_cores, cache_folder, usable_cores
from stencilgen.locks import try_lock

INSTALL = install_advice()
#: PoCL drives GPUs through CUDA and Level Zero.
_GPU_LIBRARIES = ("libcuda.so.1", "libze_loader.so.1", "nvcuda.dll", "ze_loader.dll")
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
        if lock := try_lock(folder / f"{number}.lock"):
            _held.append(lock)
            atexit.register(lock.release)
            os.environ["POCL_CACHE_DIR"] = str(folder / str(number))
            return


def _has_gpu_library() -> bool:
    for name in _GPU_LIBRARIES:
        with suppress(OSError):
            return bool(ctypes.CDLL(name))
    return False


def prepare_pocl(threads: int | None = None, cores: int | None = None, cpu_only: bool = False) -> None:
    """Make the settings that PoCL reads when it first lists its devices. `cores` are this process's share."""
    _claim_cache()
    asked = os.environ.get("POCL_MAX_PTHREAD_COUNT", "")
    threads = threads or (int(asked) if asked.isdigit() else cores or usable_cores())
    os.environ["POCL_MAX_PTHREAD_COUNT"] = os.environ["POCL_CPU_MAX_CU_COUNT"] = str(threads)
    # Threads that change cores lose their cached rows. PoCL pins them to the first cores, so it may only if it has all.
    if threads > 1 and allowed_cores() == set(range(threads)) and (cores or threads) >= threads:
        os.environ.setdefault("POCL_AFFINITY", "1")
    # This driver runs kernels in the calling thread, with nothing to hand over. Naming it hides PoCL's others, and
    # naming one that has no device aborts the process.
    if threads == 1 and (cpu_only or not _has_gpu_library()):
        os.environ.setdefault("POCL_DEVICES", "basic")


def find_devices(passed_over: Callable[[str], object] = lambda _: None) -> list[Any]:
    """The best first. `passed_over` is told of each platform that fails or has no device."""
    import pyopencl as cl  # Not before the caller has made the settings that PoCL reads on loading.

    platforms, devices = [], []
    with suppress(cl.Error), conda_drivers_visible():
        platforms = cl.get_platforms()
    for platform in platforms:
        name = "a platform"
        try:
            name = platform.name
            if not (found := sorted(platform.get_devices(), key=preference)):
                passed_over(f"{name} has no device")
            devices += found
        except cl.Error as error:
            passed_over(f"{name} failed: {error}")
    devices.sort(key=preference)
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
    if {"avx512f", "avx512cd", "avx512bw", "avx512dq", "avx512vl"} <= features:
        return "skx"  # Skylake-AVX512, by a name that fits in the place of "generic".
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

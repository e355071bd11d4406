"""OpenCL drivers: where they are registered, which of their devices to prefer, and what to install if there is none."""

import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum
from pathlib import Path
from typing import Any

POCL = "Portable Computing Language"
_SYSTEM_VENDORS = Path("/etc/OpenCL/vendors")
#: CL_DEVICE_TYPE_GPU and CL_DEVICE_TYPE_ACCELERATOR.
_GPU_TYPES = 1 << 2 | 1 << 3


class Kind(Enum):
    """The best first."""

    DISCRETE_GPU = "a GPU with its own memory"
    INTEGRATED_GPU = "a GPU that shares the host's memory"
    POCL_CPU = "the CPU through PoCL, for which the kernels are tuned"
    OTHER_CPU = "the CPU through a runtime that is slower than PoCL and ignores --threads"
    SIMULATOR = "a simulator, for debugging"


def is_gpu(device: Any) -> bool:
    return bool(device.type & _GPU_TYPES)


def kind_of(device: Any) -> Kind:
    if "Oclgrind" in device.name:
        return Kind.SIMULATOR
    if is_gpu(device):
        return Kind.INTEGRATED_GPU if optional_info(device, "host_unified_memory") else Kind.DISCRETE_GPU
    return Kind.POCL_CPU if POCL in device.platform.name else Kind.OTHER_CPU


def optional_info(device: Any, name: str) -> Any:
    """None where the driver lacks the extension, or has dropped the query."""
    import pyopencl as cl

    with suppress(cl.Error, AttributeError):
        return getattr(device, name)
    return None


def preference(device: Any) -> tuple[int, bool, int]:
    """Least for the best. Among GPUs, a maker's own driver comes first, and then the largest memory.

    Compute units cannot be compared between makers.
    """
    size = round(device.global_mem_size / 2**30) if is_gpu(device) else 0
    return list(Kind).index(kind_of(device)), any(name in device.platform.name for name in (POCL, "Clover")), -size


def install_advice(system: str = sys.platform, machine: str = platform.machine()) -> str:
    if system == "win32":
        return "Install your GPU's driver, or Intel's CPU Runtime for OpenCL. Or install this program in WSL."
    if system == "darwin":
        return (
            "PyOpenCL does not see Apple's own OpenCL. Install this program into a conda environment that has PoCL: "
            "`conda create -n wind -c conda-forge python pyopencl pocl`."
        )
    wheel = "`pip install 'pyopencl[pocl]'`, " if machine == "x86_64" else ""
    return (
        f"Install your GPU's OpenCL driver, or PoCL for the CPU: {wheel}`apt install pocl-opencl-icd`, "
        "or `conda install -c conda-forge pocl` in the active conda environment."
    )


def _registered(folder: Path) -> list[bytes]:
    """The libraries that the .icd files of a folder name."""
    libraries = []
    for path in sorted(folder.glob("*.icd")):
        with suppress(OSError):
            libraries.append(path.read_bytes().strip())
    return libraries


@contextmanager
def conda_drivers_visible() -> Iterator[None]:
    """For the first call to OpenCL. Its loader reads one folder of drivers, and pip's does not know conda's."""
    prefixes = filter(None, (sys.prefix, sys.base_prefix, os.environ.get("CONDA_PREFIX")))
    from_conda = [library for prefix in prefixes for library in _registered(Path(prefix, "etc/OpenCL/vendors"))]
    with ExitStack() as stack:
        if from_conda and not {"OCL_ICD_VENDORS", "OPENCL_VENDOR_PATH"} & os.environ.keys():
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="stencilgen-"))
            for number, library in enumerate(dict.fromkeys(_registered(_SYSTEM_VENDORS) + from_conda)):
                Path(folder, f"{number}.icd").write_bytes(library + b"\n")
            os.environ["OCL_ICD_VENDORS"] = folder
            stack.callback(os.environ.pop, "OCL_ICD_VENDORS")
        yield

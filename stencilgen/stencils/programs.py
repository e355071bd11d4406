"""Find a device for NumPy arrays, and compile for a device or load what an earlier process compiled."""

import hashlib
import os
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import pyopencl as cl

from stencilgen.host import cache_folder
from stencilgen.opencl import INSTALL, find_devices, prepare_pocl

_OPTIONS = ["-cl-std=CL1.2", "-w"]
_DIGEST_BYTES = 32


def host_queue() -> cl.CommandQueue:
    """On a CPU if there is one: sending arrays to a GPU and back takes longer than most stencils."""
    queue, _, process = _open_queue()
    # Only PoCL's driver for one thread has no threads of its own, for which a forked process would wait for ever.
    if process != os.getpid() and not queue.device.name.startswith(("basic", "cpu-minimal")):
        raise RuntimeError(
            "OpenCL does not work in a process that was forked after a stencil had run; "
            'start it with multiprocessing.get_context("spawn")'
        )
    return queue


@cache
def _open_queue() -> tuple[cl.CommandQueue, cl.Context, int]:
    """The context is kept too: with Intel's runtime, a queue alone does not keep it alive."""
    prepare_pocl()
    devices = find_devices()
    if not devices:
        raise RuntimeError(f"No OpenCL device was found. {INSTALL}")
    device = max(devices, key=lambda d: ("Oclgrind" not in d.name, bool(d.type & cl.device_type.CPU), is_pocl_cpu(d)))
    context = cl.Context([device])
    return cl.CommandQueue(context), context, os.getpid()


def is_pocl_cpu(device: Any) -> bool:
    """Kernels may then use Clang's built-ins, and work in the host's memory."""
    is_pocl = "Portable Computing Language" in device.platform.name and bool(device.type & cl.device_type.CPU)
    return is_pocl and os.environ.get("STENCILGEN_SCHEDULE") != "gpu"


class Program:
    """The kernel `stencil` of a source."""

    def __init__(self, queue: cl.CommandQueue, source: str) -> None:
        find_devices()  # A context of the user's own has not yet been mended for a new processor.
        device = self._device = queue.device
        identity = [source, *_OPTIONS, device.name, device.version, device.driver_version, device.platform.version]
        self._path = cache_folder("stencils") / hashlib.sha256("\n".join(identity).encode()).hexdigest()[:32]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cl.CompilerWarning)
            loaded = _load(queue, self._path)
            self._program, self.saved = loaded or _compile(queue, source), loaded is not None
        self.kernel = cl.Kernel(self._program, "stencil")

    def save(self) -> None:
        """After the first launch has ended, since PoCL makes the machine code only then."""
        self.saved = True
        scratch = self._path.with_suffix(f".{os.getpid()}")
        with suppress(OSError, cl.Error):
            binary = self._program.binaries[self._program.devices.index(self._device)]
            scratch.write_bytes(hashlib.sha256(binary).digest() + binary)
            scratch.replace(self._path)


def _load(queue: cl.CommandQueue, path: Path) -> cl.Program | None:
    with suppress(OSError, cl.Error):
        stored = path.read_bytes()
        digest, binary = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(binary).digest() == digest:  # A driver may crash on a damaged file.
            return cl.Program(queue.context, [queue.device], [binary]).build(_OPTIONS)
    return None


def _compile(queue: cl.CommandQueue, source: str) -> cl.Program:
    try:
        return cl.Program(queue.context, source).build(_OPTIONS, [queue.device])
    except cl.Error as error:
        log = str(error)[-1500:]
        raise RuntimeError(f"{queue.device.name} could not compile the stencil. {INSTALL}\n{log}") from None

"""Pick an OpenCL device."""

from typing import Any

import pyopencl as cl

from runtime.communicator import Communicator
from runtime.errors import InputError
from stencilgen.opencl import INSTALL, find_devices, prepare_pocl


def _works(device: Any) -> bool:
    """An old compiler may not know a new processor, and says so only when it is asked to build."""
    try:
        cl.Program(cl.Context([device]), "__kernel void touch(__global int *a) { a[0] = 1; }").build()
    except cl.Error:
        return False
    return True


def choose_device(name: str | None, threads: int | None, double: bool, comm: Communicator, try_out: bool = True) -> Any:
    """The device whose name, platform or kind ("cpu", "gpu") holds `name`; without one, a GPU if there is any."""
    prepare_pocl(threads, comm.local_size)
    devices = find_devices()
    if not devices:
        raise InputError(f"No OpenCL device was found. {INSTALL}")

    def label(device: Any) -> str:
        kind = "gpu" if device.type & cl.device_type.GPU else "cpu"
        return f"{device.name.strip()} ({kind}, {device.platform.name})"

    known = "; ".join(map(label, devices))
    named = [device for device in devices if (name or "").lower() in label(device).lower()]
    # This simulator calls itself a GPU, and is far too slow to be chosen unasked.
    named = [device for device in named if "Oclgrind" not in device.name] or named
    if not named:
        raise InputError(f"--device: no device matches {name!r}. There is: {known}.")
    able = [device for device in named if device.double_fp_config or not double]
    if not able:
        raise InputError(f'numerics.precision: no double precision on {known}. Use "single", or another --device.')
    if len(able) > 1 and try_out:
        able = [device for device in able if _works(device)] or able
    gpus = [device for device in able if device.type & cl.device_type.GPU]
    return gpus[comm.local_rank % len(gpus)] if gpus else able[0]


def cannot_build(device: Any, log: str) -> InputError:
    if "unknown target CPU" in log:
        return InputError(
            f"{device.name}: this OpenCL runtime is older than the processor, and cannot compile for it. "
            "Install a newer one, as with `conda install -c conda-forge pocl`, or name another --device."
        )
    return InputError(f"{device.name} could not compile the kernels. {INSTALL}\n{log[-1500:]}")

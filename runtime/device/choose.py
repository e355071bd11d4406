"""Pick an OpenCL device."""

import os
from typing import Any

import pyopencl as cl

from runtime.communicator import Communicator
from runtime.device.cores import on_this_machine, own_cores
from runtime.errors import InputError
from stencilgen.drivers import is_gpu, optional_info, preference
from stencilgen.opencl import INSTALL, find_devices, prepare_pocl

MOST_THREADS = 4096
_PCI_ADDRESS = ("pci_domain_id_nv", "pci_bus_id_nv", "pci_slot_id_nv")
#: With these a launcher gives each rank its own GPUs, which each then numbers from zero.
_VISIBLE_DEVICES = ("CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "GPU_DEVICE_ORDINAL", "ZE_AFFINITY_MASK")


def compiles(device: Any) -> bool:
    """An old compiler may not know a new processor, and says so only when it is asked to build."""
    try:
        cl.Program(cl.Context([device]), "__kernel void touch(__global int *a) { a[0] = 1; }").build()
    except cl.Error:
        return False
    return True


def label(device: Any) -> str:
    return f"{device.name.strip()} ({'gpu' if is_gpu(device) else 'cpu'}, {device.platform.name})"


def _matches(device: Any, name: str) -> bool:
    return is_gpu(device) == (name == "gpu") if name in ("cpu", "gpu") else name in label(device).lower()


def prepare(name: str | None, threads: int | None, comm: Communicator) -> None:
    """Before the devices are first listed."""
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise InputError(f"--threads: cannot be {threads}. Give 1 to {MOST_THREADS}, or leave it out to use all cores.")
    prepare_pocl(threads, own_cores(comm), cpu_only=(name or "").lower() in ("cpu", "basic"))


def choose_device(name: str | None, threads: int | None, double: bool, comm: Communicator, try_out: bool = True) -> Any:
    """The best device whose name or platform holds `name`, or whose kind it is ("cpu", "gpu")."""
    prepare(name, threads, comm)
    devices = find_devices()
    if not devices:
        raise InputError(f"No OpenCL device was found. {INSTALL}")
    known = "; ".join(map(label, devices))
    named = [device for device in devices if _matches(device, (name or "").lower())]
    if not named:
        raise InputError(f"--device: no device matches {name!r}. There is: {known}.")
    able = [device for device in named if device.double_fp_config or not double]
    if not able:
        lacking = "; ".join(map(label, named))
        raise InputError(f'numerics.precision: no double precision on {lacking}. Use "single", or another --device.')
    best = next(filter(compiles, able), able[0]) if len(able) > 1 and try_out else able[0]
    # One platform only, since two can list the same GPU.
    peers = [
        device
        for device in able[able.index(best) :]
        if device.platform == best.platform and preference(device)[0] == preference(best)[0]
    ]
    return peers[comm.local_rank % len(peers)] if is_gpu(best) else best


def ranks_on(device: Any, comm: Communicator) -> int:
    """How many ranks use this very device."""
    address = [optional_info(device, name) for name in _PCI_ADDRESS]
    if topology := optional_info(device, "topology_amd"):
        address = [topology.bus, topology.device, topology.function]
    if all(part is None for part in address):
        address = [device.platform.get_devices().index(device), *map(os.environ.get, _VISIBLE_DEVICES)]
    return on_this_machine((label(device), address), comm).count((label(device), address))


def cannot_build(device: Any, log: str) -> InputError:
    if "unknown target CPU" in log:
        return InputError(
            f"{device.name}: this OpenCL runtime is older than the processor, and cannot compile for it. Install a "
            "newer one, as with `apt install pocl-opencl-icd`, or `conda install -c conda-forge pocl` in the active "
            "conda environment, or name another --device."
        )
    return InputError(f"{device.name} could not compile the kernels. {INSTALL}\n{log[-1500:]}")

"""The choice among made-up platforms."""

import os
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pyopencl as cl
import pytest

from runtime import devices
from runtime.communicator import Communicator
from runtime.device import choose
from runtime.driver.memory import explaining_lack_of_memory, memory_available
from runtime.errors import InputError
from stencilgen import drivers, opencl


@dataclass(eq=False)
class Device:
    name: str
    type: int = cl.device_type.CPU
    global_mem_size: int = 8 << 30
    host_unified_memory: bool = True
    double_fp_config: int = 1
    max_mem_alloc_size = 1 << 30
    max_compute_units = 4
    version = driver_version = "1"


@dataclass(eq=False)
class Platform:
    name: str
    devices: list | None = field(default_factory=list)

    def get_devices(self):
        if self.devices is None:
            raise cl.RuntimeError("clGetDeviceIDs failed: OUT_OF_HOST_MEMORY")
        for device in self.devices:
            device.platform = self
        return self.devices


def card(name, gigabytes=8):
    return Device(name, cl.device_type.GPU, gigabytes << 30, host_unified_memory=False)


BROKEN = Platform("Broken", None)
INTEL_CPU = Platform("Intel(R) OpenCL", [Device("Xeon")])
POCL = Platform(drivers.POCL, [Device("pthread")])
INTEGRATED = Platform("Intel(R) OpenCL Graphics", [Device("Iris", cl.device_type.GPU, 32 << 30, double_fp_config=0)])
NVIDIA = Platform("NVIDIA CUDA", [card("A100 first", 40), card("A100 second", 40)])
POCL_CUDA = Platform(drivers.POCL, [card("A100 again", 40)])
SIMULATOR = Platform("Oclgrind", [card("Oclgrind Simulator")])


@pytest.fixture
def installed(monkeypatch):
    def install(*platforms):
        monkeypatch.setattr(cl, "get_platforms", lambda: list(platforms))

    monkeypatch.setattr(choose, "prepare_pocl", lambda *_, **__: None)
    for module in (choose, devices):
        monkeypatch.setattr(module, "compiles", lambda device: "faulty" not in device.name)
    return install


@pytest.mark.parametrize(
    ("platforms", "name", "double", "expected"),
    [
        ([INTEGRATED, NVIDIA, POCL], None, False, "A100 first"),
        ([INTEGRATED, NVIDIA, POCL], "iris", False, "Iris"),
        ([INTEGRATED, POCL], None, False, "Iris"),
        ([INTEGRATED, POCL], None, True, "pthread"),
        ([INTEL_CPU, POCL, NVIDIA], "cpu", False, "pthread"),
        ([BROKEN, INTEL_CPU], None, False, "Xeon"),
        ([SIMULATOR, INTEL_CPU], None, False, "Xeon"),
        ([POCL_CUDA, NVIDIA], None, False, "A100 first"),
        ([Platform("AMD", [card("display", 2), card("compute", 24)])], None, False, "compute"),
        ([Platform("Old", [card("faulty")]), POCL], None, False, "pthread"),
    ],
)
def test_the_best_device_is_chosen_in_whatever_order_they_are_listed(installed, platforms, name, double, expected):
    for order in (platforms, platforms[::-1]):
        installed(*order)
        assert choose.choose_device(name, None, double, Communicator()).name == expected


def test_ranks_take_turns_at_the_best_gpus_and_share_their_memory(installed, ranks):
    installed(INTEGRATED, POCL_CUDA, NVIDIA, POCL)
    chosen = partial(choose.choose_device, None, None, False)
    for count, gigabytes in ((2, 40), (3, 20), (8, 10)):
        job = ranks([lambda: None] * count)
        assert job.each(chosen) == (NVIDIA.devices * 4)[:count]
        assert {each.total_bytes for each in job.each(lambda c: memory_available(chosen(c), c))} == {gigabytes << 30}


def test_ranks_that_each_see_only_their_own_gpu_do_not_share_it(installed, ranks, monkeypatch):
    installed(Platform("NVIDIA CUDA", [card("A100")]))
    job = ranks([partial(monkeypatch.setenv, "CUDA_VISIBLE_DEVICES", number) for number in "011"])
    assert job.each(lambda comm: choose.ranks_on(choose.choose_device(None, None, False, comm), comm)) == [1, 2, 2]


def test_the_listing_says_what_was_found_and_chosen_or_what_to_install(installed, capsys):
    installed(BROKEN, INTEL_CPU, Platform("Clover"), POCL, Platform("Old", [card("faulty")]))
    assert devices.main([]) == 0
    listing = capsys.readouterr().out
    for fact in ("CANNOT COMPILE", "3. Xeon", "Broken failed", "Clover has no device", "would take 2, pthread: it is"):
        assert fact in listing
    installed(BROKEN)
    assert devices.main([]) == 2
    assert opencl.INSTALL in capsys.readouterr().err


def test_each_system_is_advised_only_what_exists_for_it():
    assert "pip install" in drivers.install_advice("linux", "x86_64")
    for system, machine in (("linux", "aarch64"), ("darwin", "arm64"), ("win32", "AMD64")):
        advice = drivers.install_advice(system, machine)
        assert "pip install" not in advice and ("apt" in advice) == (system == "linux")
    assert "pyopencl pocl" in drivers.install_advice("darwin", "arm64")


@pytest.mark.parametrize(
    ("has_gpu", "cpu_only", "basic"), [(False, False, True), (True, True, True), (True, False, False)]
)
def test_one_thread_does_not_hide_pocl_s_gpus(monkeypatch, has_gpu, cpu_only, basic):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(opencl, "_claim_cache", lambda: None)
    monkeypatch.setattr(opencl, "_has_gpu_library", lambda: has_gpu)
    opencl.prepare_pocl(1, cpu_only=cpu_only)
    assert ("POCL_DEVICES" in os.environ) == basic


@pytest.mark.parametrize(
    ("allowed", "threads", "own", "pinned"),
    [({0, 1}, 2, 2, True), ({0, 1, 2, 3}, 2, 4, False), ({2, 3}, 2, 2, False), ({0, 1}, 2, 1, False)],
)
def test_threads_are_pinned_only_if_the_first_cores_are_all_their_own(monkeypatch, allowed, threads, own, pinned):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(opencl, "_claim_cache", lambda: None)
    monkeypatch.setattr(opencl, "allowed_cores", lambda: allowed)
    opencl.prepare_pocl(threads, own)
    assert ("POCL_AFFINITY" in os.environ) == pinned


def test_the_loader_is_shown_conda_s_drivers_beside_the_system_s(tmp_path, monkeypatch):
    for folder, library in (("system", "libnvidia-opencl.so.1"), ("conda/etc/OpenCL/vendors", "/conda/libpocl.so")):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "driver.icd").write_text(library)
    monkeypatch.setattr(drivers, "_SYSTEM_VENDORS", tmp_path / "system")
    monkeypatch.setattr(os, "environ", {"CONDA_PREFIX": str(tmp_path / "conda")})
    for prefix in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, prefix, str(tmp_path / "conda"))
    with drivers.conda_drivers_visible():
        seen = sorted(path.read_text() for path in Path(os.environ["OCL_ICD_VENDORS"]).glob("*.icd"))
    assert seen == ["/conda/libpocl.so\n", "libnvidia-opencl.so.1\n"]
    assert "OCL_ICD_VENDORS" not in os.environ
    os.environ["OCL_ICD_VENDORS"] = "mine"
    with drivers.conda_drivers_visible():
        assert os.environ["OCL_ICD_VENDORS"] == "mine"


def test_a_buffer_that_the_device_refuses_is_a_lack_of_memory_and_other_errors_are_not():
    device = choose.choose_device("cpu", 1, False, Communicator())
    context = cl.Context([device])
    with pytest.raises(InputError, match="device's memory ran out"), explaining_lack_of_memory():
        cl.Buffer(context, cl.mem_flags.READ_WRITE, 2 * device.max_mem_alloc_size)
    with pytest.raises(cl.Error), explaining_lack_of_memory():
        cl.Buffer(context, cl.mem_flags.READ_ONLY | cl.mem_flags.WRITE_ONLY, 4)


def test_a_run_whose_device_runs_out_of_memory_says_so(run_case, monkeypatch):
    def refuse(*_):
        raise cl.MemoryError("clEnqueueFillBuffer failed: MEM_OBJECT_ALLOCATION_FAILURE")

    monkeypatch.setattr("runtime.driver.simulation.build_solver", refuse)
    with pytest.raises(InputError, match=r"memory ran out.*coarser"):
        run_case()

"""A processor that is newer than PoCL 3, emulated by QEMU, which comes from `apt install qemu-user`."""

import os
import platform
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from runtime.device.choose import cannot_build
from stencilgen.opencl import _nearest_known_processor

#: Zen 5's family, with only those instructions that QEMU has.
NEW_PROCESSOR = "EPYC-Rome,family=26,model=2"
BEFORE_AND_AFTER = """
import numpy as np
import pyopencl as cl
from stencilgen.opencl import find_devices

def root_of_nine(device):
    context, result = cl.Context([device]), np.zeros(1, np.float32)
    queue, buffer = cl.CommandQueue(context), cl.Buffer(context, cl.mem_flags.WRITE_ONLY, 4)
    program = cl.Program(context, "__kernel void root(__global float *a, float b) { a[0] = sqrt(b); }").build()
    program.root(queue, (1,), None, buffer, np.float32(9))
    cl.enqueue_copy(queue, result, buffer)
    return result[0]

for device in (device for platform in cl.get_platforms() for device in platform.get_devices()):
    if device.version.endswith("-generic"):
        try:
            root_of_nine(device)
        except cl.Error as error:
            print("refused" if "unknown target CPU" in str(error) else error)
        find_devices()
        print(root_of_nine(device))
        break
"""


def test_a_processor_that_pocl_refuses_runs_a_kernel_once_the_devices_are_found(tmp_path):
    if not shutil.which("qemu-x86_64") or platform.machine() != "x86_64":
        pytest.skip("needs QEMU on x86-64")
    command = ["qemu-x86_64", "-cpu", NEW_PROCESSOR, sys.executable, "-c", BEFORE_AND_AFTER]
    settings = {"POCL_CACHE_DIR": str(tmp_path), "PYOPENCL_NO_CACHE": "1"}
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    if not done.stdout:
        pytest.skip("every OpenCL runtime here knows Zen 5")
    assert done.stdout.split() == ["refused", "3.0"]


def test_an_unknown_processor_is_not_given_instructions_that_it_lacks():
    assert _nearest_known_processor({"AuthenticAMD", "avx2", "bmi2"}) == "x86-64"
    assert _nearest_known_processor({"GenuineIntel", "avx2", "bmi2", "fma"}) == "haswell"
    assert _nearest_known_processor({"GenuineIntel", "avx2", "bmi2", "fma", "avx512f", "avx512cd"}) == "haswell"


def test_a_runtime_that_still_refuses_the_processor_is_not_recommended_again():
    message = str(cannot_build(SimpleNamespace(name="basic"), "error: unknown target CPU 'generic'"))
    assert "older than the processor" in message and "conda-forge" in message and "pip" not in message

"""Exit 0 if the device that a run would choose compiles and runs a kernel."""

import sys

import numpy as np

from runtime.device.choose import choose_device
from runtime.team import Team

device = choose_device(None, 1, False, Team())

import pyopencl as cl  # noqa: E402 (PoCL reads the settings that choose_device makes)

context = cl.Context([device])
queue, result = cl.CommandQueue(context), np.zeros(1, np.float32)
buffer = cl.Buffer(context, cl.mem_flags.WRITE_ONLY, result.nbytes)
program = cl.Program(context, "__kernel void root(__global float *a) { a[0] = sqrt(4.0f); }").build()
program.root(queue, (1,), None, buffer)
cl.enqueue_copy(queue, result, buffer)
print(device.name)
sys.exit(int(result[0] != 2 or "Oclgrind" in device.name))

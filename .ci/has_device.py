"""Exit 0 if the device that a run would choose compiles and runs a kernel."""

import sys

import numpy as np
import pyopencl as cl

from runtime.communicator import Communicator
from runtime.device.choose import choose_device

device = choose_device(None, 1, False, Communicator())

context = cl.Context([device])
queue, result = cl.CommandQueue(context), np.zeros(1, np.float32)
buffer = cl.Buffer(context, cl.mem_flags.WRITE_ONLY, result.nbytes)
program = cl.Program(context, "__kernel void root(__global float *a) { a[0] = sqrt(4.0f); }").build()
program.root(queue, (1,), None, buffer)
cl.enqueue_copy(queue, result, buffer)
print(device.name)
sys.exit(int(result[0] != 2 or "Oclgrind" in device.name))

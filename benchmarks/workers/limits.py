"""The most bytes and operations that one thread gets through in a second, with the kernels' own compiler."""

from collections.abc import Callable
from time import process_time

import numpy as np
import pyopencl as cl

from runtime.device.device import Device

#: Enough independent chains to hide the latency of a multiply-add, and few enough for the registers.
_CHAINS = range(12)
_LANES = 8
_SOURCE = f"""
__kernel void stream(int count, __global float8 *a, __global const float8 *b, __global const float8 *c,
                     __global const float8 *d) {{
  for (int n = 0; n < count; ++n) a[n] += b[n] * c[n] + d[n];
}}
__kernel void churn(int count, __global float8 *a) {{
  const float8 factor = a[0], term = a[1];
  {" ".join(f"float8 x{n} = a[{n + 2}];" for n in _CHAINS)}
  for (int n = 0; n < count; ++n) {{ {" ".join(f"x{n} = x{n} * factor + term;" for n in _CHAINS)} }}
  {" ".join(f"a[{n + 2}] = x{n};" for n in _CHAINS)}
}}
"""


def _best_seconds(device: Device, launch: Callable[[], object]) -> float:
    times = []
    for _ in range(10):
        began = process_time()
        launch()
        device.queue.finish()
        times.append(process_time() - began)
    return min(times)


def measure_machine(device: Device, array_sizes: dict[str, int]) -> dict[str, float]:
    """Operations a second as "arithmetic", and bytes a second for arrays of each number of values."""
    program = cl.Program(device.context, _SOURCE).build(["-w"])

    def seconds(name: str, count: int, arrays: int, size: int) -> float:
        buffers = [device.zeros(size, dense=range(size)) for _ in range(arrays)]
        for buffer in buffers:
            device.write(buffer, np.full(size, 0.5, np.float32))
        kernel = cl.Kernel(program, name)
        kernel.set_args(np.int32(count), *buffers)
        return _best_seconds(device, lambda: cl.enqueue_nd_range_kernel(device.queue, kernel, (1,), (1,)))

    rounds = 2_000_000
    limits = {"arithmetic": 2 * _LANES * len(_CHAINS) * rounds / seconds("churn", rounds, 1, 1024)}
    for name, size in array_sizes.items():
        limits[name] = 5 * 4 * size / seconds("stream", size // _LANES, 4, size)  # Four reads and a write.
    return limits

"""Run a stencil on checked arguments."""

import threading
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyopencl as cl

from stencilgen.language.grid import AXIS_NAMES
from stencilgen.stencils.arguments import Call
from stencilgen.stencils.definition import Definition
from stencilgen.stencils.programs import Program, host_queue, is_pocl_cpu
from stencilgen.stencils.source import Sources

#: Along x, y and z. The layers that a tile reads at once stay in a core's own cache.
_TILE = (2048, 32, 64)
#: Fewer points than this are not worth a second thread.
_LEAST_TILE = 1 << 15
#: From this many points, a shape gets a kernel with its strides as numbers; but only the first few shapes do.
_LARGE, _MOST_SHAPES = 1 << 22, 4
#: With fewer operations to an array, memory sets the pace, and vectors of 512 bits only straddle more cache lines.
_WIDE_OPERATIONS = 12
_GPU_ROW = 32
_IN_HOST_MEMORY = {
    written: cl.mem_flags.USE_HOST_PTR | (cl.mem_flags.READ_WRITE if written else cl.mem_flags.READ_ONLY)
    for written in (False, True)
}


@cache
def _has_avx512() -> bool:
    features = getattr(np._core._multiarray_umath, "__cpu_features__", {})  # type: ignore[attr-defined]
    return bool(features.get("AVX512_SKX"))


@dataclass
class _Plan:
    program: Program
    #: The kernel's last arguments.
    integers: tuple[int, ...]
    items: tuple[int, ...]
    group: tuple[int, ...] | None
    tiled: bool


class Launcher:
    def __init__(self, definition: Definition, sources: Sources) -> None:
        self._definition, self._sources = definition, sources
        self._written = [field in definition.outputs for field in definition.fields]
        self._plans: dict[tuple[Any, ...], _Plan] = {}
        self._programs: dict[tuple[Any, ...], Program] = {}
        self._fixed: set[tuple[tuple[str, int], ...]] = set()
        # A kernel holds its arguments from when they are set until it is launched.
        self._lock = threading.Lock()

    def run(self, call: Call) -> None:
        if all(array.size for array in call.arrays):
            (self._on_host if isinstance(call.arrays[0], np.ndarray) else self._on_device)(call)

    def _on_host(self, call: Call) -> None:
        queue = host_queue()
        plan, arrays = self._plan(queue, call), list(zip(call.arrays, self._written, strict=True))
        copied = cl.mem_flags.READ_WRITE | cl.mem_flags.COPY_HOST_PTR
        buffers = [
            cl.Buffer(queue.context, _IN_HOST_MEMORY[written] if plan.tiled else copied, hostbuf=array)
            for array, written in arrays
        ]
        self._launch(queue, plan, call, [*buffers, *len(buffers) * [0]], None).wait()
        for buffer, (array, written) in zip(buffers, arrays, strict=True):
            if written and not plan.tiled:
                cl.enqueue_copy(queue, array, buffer)

    def _on_device(self, call: Call) -> None:
        arrays = call.arrays
        outputs = [array for array, written in zip(arrays, self._written, strict=True) if written]
        queue = next((array.queue for array in (*outputs, *arrays) if array.queue is not None), None)
        if queue is None:
            raise ValueError("none of the arrays has a queue; give one its own with with_queue")
        memory = [*(array.base_data for array in arrays), *(array.offset // array.dtype.itemsize for array in arrays)]
        earlier = [event for array in arrays for event in array.events]
        event = self._launch(queue, self._plan(queue, call), call, memory, earlier)
        for array in arrays:
            if array.queue != queue or any(array is output for output in outputs):
                array.add_event(event)

    def _launch(self, queue: cl.CommandQueue, plan: _Plan, call: Call, memory: list[Any], earlier: Any) -> cl.Event:
        program = plan.program
        with self._lock:
            arguments = *memory, *call.parameters, *plan.integers
            event = program.kernel(queue, plan.items, plan.group, *arguments, wait_for=earlier)
            if not program.saved:
                event.wait()
                program.save()
        return event

    def _plan(self, queue: cl.CommandQueue, call: Call) -> _Plan:
        key = queue.context, queue.device, call.arrays[0].dtype, call.in_place, call.sizes
        if key not in self._plans:
            self._plans[key] = self._make_plan(queue, call)
        return self._plans[key]

    def _make_plan(self, queue: cl.CommandQueue, call: Call) -> _Plan:
        sizes = dict(zip(self._definition.sizes, call.sizes, strict=True))
        nx, ny, nz = counts = [max(n for size, n in sizes.items() if size[1] == axis) for axis in AXIS_NAMES]
        if (most := queue.device.max_mem_alloc_size) < max(array.nbytes for array in call.arrays):
            raise MemoryError(f"{queue.device.name} takes arrays of up to {most:,} bytes; call the stencil on slabs")
        if not is_pocl_cpu(queue.device):
            program = self._program(queue, call, "opencl")
            return _Plan(program, call.sizes, (-(-nx // _GPU_ROW) * _GPU_ROW, ny, nz), None, tiled=False)
        fixed = tuple((size, n) for size, n in sizes.items() if size[1] != "z") if nx * ny * nz >= _LARGE else ()
        if fixed and len(self._fixed) < _MOST_SHAPES:
            self._fixed.add(fixed)
        tile = list(_TILE if ny * nz > 1 else (_LEAST_TILE, 1, 1))
        tile[1] = max(tile[1], _LEAST_TILE // (min(nx, tile[0]) * min(nz, tile[2])))
        wide = _has_avx512() and self._sources.operations >= _WIDE_OPERATIONS * len(call.arrays)
        settings = {"fixed": fixed if fixed in self._fixed else (), "in_place": call.in_place, "wide": wide}
        tiles = tuple(-(-count // size) for count, size in zip(counts, tile, strict=True))
        return _Plan(self._program(queue, call, "pocl", **settings), (*call.sizes, *tile), tiles, (1, 1, 1), tiled=True)

    def _program(self, queue: cl.CommandQueue, call: Call, template: str, **settings: Any) -> Program:
        dtype = call.arrays[0].dtype
        key = queue.context, queue.device, dtype, template, *settings.values()
        if key not in self._programs:
            if dtype == np.float64 and not queue.device.double_fp_config:
                raise TypeError(f"{queue.device.name} has no double precision; convert the arrays to float32")
            program = Program(queue, self._sources.render(template, dtype, offsets=True, **settings))
            count = len(call.arrays)
            types = [*count * [None], *count * [np.int64], *len(call.parameters) * [dtype]]
            program.kernel.set_scalar_arg_dtypes(types + (program.kernel.num_args - len(types)) * [np.int64])
            self._programs[key] = program
        return self._programs[key]

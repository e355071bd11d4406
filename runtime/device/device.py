"""Buffers, programs and prepared launches on one device."""

import mmap
import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyopencl as cl

from runtime.device.choose import cannot_build
from runtime.kernels import Kernels

#: Arrays start this many bytes further into a page each, so that one index does not meet in one cache set.
_STAGGER = 384


@dataclass
class Operation:
    """Work that is ready to be queued, any number of times."""

    name: str
    run: Callable[[], Any]
    points: int = 0
    #: The kernel's arguments, which OpenCL does not keep alive by itself.
    holds: Sequence[Any] = ()


class Device:
    def __init__(self, hardware: Any, kernels: Kernels, precision: str) -> None:
        self.hardware, self._kernels, self._precision = hardware, kernels, precision
        self.real = np.dtype(np.float32 if precision == "single" else np.float64)
        self.context = cl.Context([hardware])
        self.queue = cl.CommandQueue(self.context)
        self.is_cpu = not hardware.type & (cl.device_type.GPU | cl.device_type.ACCELERATOR)
        self.schedule_name = os.environ.get("STENCILGEN_SCHEDULE") or ("cpu" if self.is_cpu else "gpu")
        self.schedule: dict[str, int] = kernels.manifest["schedules"][self.schedule_name]
        self._arrays = 0

    def build_each(self, names: list[str]) -> dict[str, cl.Program]:
        """A program for each kernel. What an edit left alone comes from the original, which the driver has cached."""
        known, unchanged = self._kernels.reusable(self._precision, names)
        changed = [name for name in names if name not in unchanged]
        programs = dict.fromkeys(changed, self.build(changed)) if changed else {}
        if unchanged:
            programs |= dict.fromkeys(unchanged, self.build(known, kernels=self._kernels.original))
        return programs

    def build(
        self, names: list[str], strides: tuple[int, int] | None = None, kernels: Kernels | None = None
    ) -> cl.Program:
        source = (kernels or self._kernels).source(self._precision, names)
        options = ["-cl-std=CL1.2", "-cl-denorms-are-zero", "-DWHOLE_CHUNKS"]
        options.append("-w")  # PoCL counts its warnings on the terminal.
        if self.schedule_name == "gpu":
            options.append("-DSCHEDULE_GPU")
        elif self.is_cpu and "Portable Computing Language" in self.hardware.platform.name:
            options.append("-DCLANG_CPU")
        if strides is not None:
            options += [f"-DSTRIDE_Y={strides[0]}", f"-DSTRIDE_Z={strides[1]}"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cl.CompilerWarning)
            try:
                return cl.Program(self.context, source).build(options)
            except cl.Error as error:
                raise cannot_build(self.hardware, str(error)) from None

    def zeros(self, count: int, dense: bool = False) -> cl.Buffer:
        """On a CPU, the pages of an array that is not `dense` cost nothing until they are written."""
        size = max(count, 1) * self.real.itemsize
        if not self.is_cpu:
            buffer = cl.Buffer(self.context, cl.mem_flags.READ_WRITE, size)
            cl.enqueue_fill_buffer(self.queue, buffer, np.zeros(1, np.uint32), 0, size)
            return buffer
        self._arrays += 1
        skip = self._arrays * _STAGGER % mmap.PAGESIZE
        private: dict[str, Any] = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}
        memory = mmap.mmap(-1, skip + size, **private)
        with suppress(AttributeError, OSError):
            memory.madvise(mmap.MADV_HUGEPAGE if dense else mmap.MADV_NOHUGEPAGE)
        values = np.frombuffer(memory, self.real, offset=skip)
        return cl.Buffer(self.context, cl.mem_flags.READ_WRITE | cl.mem_flags.USE_HOST_PTR, hostbuf=values)

    def constant(self, values: np.ndarray) -> cl.Buffer:
        """Whole numbers become int32, and the rest the run's precision."""
        dtype = np.int32 if values.dtype.kind in "iu" else self.real
        held = np.ascontiguousarray(values if values.size else [0], dtype)
        return cl.Buffer(self.context, cl.mem_flags.READ_ONLY | cl.mem_flags.COPY_HOST_PTR, hostbuf=held)

    def write(self, buffer: cl.Buffer, values: np.ndarray, first: int = 0) -> None:
        if values.size:
            held = np.ascontiguousarray(values, self.real)
            cl.enqueue_copy(self.queue, buffer, held, dst_offset=first * self.real.itemsize)

    def read(self, buffer: cl.Buffer, shape: Sequence[int], first: int = 0) -> np.ndarray:
        return self.read_into(np.empty(shape, self.real), buffer, first)

    def read_into(self, values: np.ndarray, buffer: cl.Buffer, first: int = 0) -> np.ndarray:
        if values.size:
            cl.enqueue_copy(self.queue, values, buffer, src_offset=first * self.real.itemsize)
        return values

    def launch(
        self, program: cl.Program, name: str, groups: int, items: int, arguments: Sequence[Any], points: int
    ) -> list[Operation]:
        """A list of one operation, or of none if there is nothing to run."""
        if groups == 0:
            return []
        kernel = cl.Kernel(program, name)
        for number, argument in enumerate(arguments):
            kernel.set_arg(number, np.int32(argument) if isinstance(argument, int) else argument)
        run = partial(cl.enqueue_nd_range_kernel, self.queue, kernel, (groups * items,), (items,))
        return [Operation(name, run, points, arguments)]

    def batch(self, on_cpu: int) -> int:
        """Entries of a list for each work-item."""
        return on_cpu if self.schedule_name == "cpu" else 1

    def along_list(
        self, program: cl.Program, name: str, count: int, arguments: Sequence[Any], on_cpu: int = 2048
    ) -> list[Operation]:
        batch, items = self.batch(on_cpu), self.schedule["items"]
        return self.launch(program, name, -(-count // (batch * items)), items, [count, batch, *arguments], count)

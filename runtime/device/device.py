"""Buffers, programs and prepared launches on one device."""

import mmap
import os
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
import pyopencl as cl

from runtime.device.choose import cannot_build
from runtime.device.kernels import Kernels
from runtime.device.operation import Entries, Launch, Operation, Touch
from runtime.device.passes import Passes

#: It is compiled when it is first launched. Most never are, where a persistent kernel takes their place.
Program = Callable[[], cl.Program]

#: Arrays start this many bytes further into a page each, so that one index does not meet in one cache set.
_STAGGER = 384


class Device:
    def __init__(self, hardware: Any, kernels: Kernels, precision: str) -> None:
        self.hardware, self.kernels, self._precision = hardware, kernels, precision
        self.real = np.dtype(np.float32 if precision == "single" else np.float64)
        self.context = cl.Context([hardware])
        self._queue = cl.CommandQueue(self.context)
        #: The work of a persistent kernel, once there is one.
        self.passes: Passes | None = None
        self.is_cpu = not hardware.type & (cl.device_type.GPU | cl.device_type.ACCELERATOR)
        self.schedule_name = os.environ.get("STENCILGEN_SCHEDULE") or ("cpu" if self.is_cpu else "gpu")
        self.schedule = kernels.manifest.schedules[self.schedule_name]
        #: In a CPU's last cache.
        self.cache_values = self.is_cpu * hardware.global_mem_cache_size // self.real.itemsize
        #: In a core's own cache, which PoCL gives as its local memory.
        self.core_values = hardware.local_mem_size // self.real.itemsize
        #: PoCL on a CPU, with its schedule: kernels may use Clang's built-ins, and share the host's memory.
        self.is_pocl_cpu = (
            self.is_cpu and self.schedule_name == "cpu" and "Portable Computing Language" in hardware.platform.name
        )
        self._arrays = 0
        #: Each keeps its values alive, and waits for the device when it is dropped.
        self._sendings: deque[cl.Event] = deque(maxlen=64)
        self._ranges: dict[tuple[int, int], cl.Buffer] = {}

    def flush(self) -> None:
        """Launch the work that is held back."""
        if self.passes and self.passes.waiting:
            self.passes.launch()

    @property
    def queue(self) -> cl.CommandQueue:
        self.flush()
        return self._queue

    def build_each(self, names: list[str]) -> dict[str, Program]:
        """A program for each kernel. Each switch has its own, so that cases with other options share the rest."""
        by_switch: dict[str | None, list[str]] = {}
        for name in names:
            by_switch.setdefault(self.kernels.manifest.kernels[name].when, []).append(name)
        return {name: program for group in by_switch.values() for name, program in self._build_group(group).items()}

    def _build_group(self, names: list[str]) -> dict[str, Program]:
        """What an edit left alone comes from the original, which the driver has cached."""
        known, unchanged = self.kernels.reusable(self._precision, names)
        changed = [name for name in names if name not in unchanged]
        programs = dict.fromkeys(changed, self.build(changed))
        return programs | dict.fromkeys(unchanged, self.build(known, kernels=self.kernels.original))

    def build(
        self, names: list[str], strides: tuple[int, int] | None = None, kernels: Kernels | None = None
    ) -> Program:
        options = [] if strides is None else [f"-DSTRIDE_Y={strides[0]}", f"-DSTRIDE_Z={strides[1]}"]
        return cache(lambda: self._compile((kernels or self.kernels).source(self._precision, names), options))

    def build_persistent(self, names: list[str], kinds: str) -> cl.Program:
        source = self.kernels.source(self._precision, [*names, "persistent_kernel"])
        return self._compile(f"#define _KINDS{kinds}\n{source}", [f"-D_THREADS={self.hardware.max_compute_units}"])

    def build_fused(self, names: tuple[str, ...], macros: str) -> cl.Program:
        return self._compile(macros + self.kernels.source(self._precision, [*names, "fused_kernel"]), [])

    def _compile(self, source: str, more_options: list[str]) -> cl.Program:
        options = ["-cl-std=CL1.2", "-cl-denorms-are-zero", *more_options]
        options.append("-w")  # PoCL counts its warnings on the terminal.
        if self.schedule_name == "gpu":
            options.append("-DSCHEDULE_GPU")
        elif self.is_pocl_cpu:
            options.append("-DCLANG_CPU")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cl.CompilerWarning)
            try:
                return cl.Program(self.context, source).build(options)
            except cl.Error as error:
                raise cannot_build(self.hardware, str(error)) from None

    def zeros(self, count: int, dense: range = range(0)) -> cl.Buffer:
        """On a CPU, pages cost nothing until they are written. Those of the `dense` slots may be huge."""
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
            memory.madvise(mmap.MADV_NOHUGEPAGE)
            first = dense.start * self.real.itemsize // mmap.PAGESIZE * mmap.PAGESIZE
            memory.madvise(mmap.MADV_HUGEPAGE, first, len(dense) * self.real.itemsize)
        return self.over(np.frombuffer(memory, self.real, offset=skip))

    def over(self, values: np.ndarray) -> cl.Buffer:
        """On a CPU, kernels then work on the host's own memory."""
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

    def send(self, buffer: cl.Buffer, values: np.ndarray) -> None:
        """As `write`, without waiting for the launches before it."""
        if self.passes and self.passes.waiting:
            self.passes.copy(buffer, np.asarray(values, self.real))
        elif values.size:
            self._sendings.append(cl.enqueue_copy(self.queue, buffer, np.array(values, self.real), is_blocking=False))

    def read(self, buffer: cl.Buffer, shape: Sequence[int], first: int = 0) -> np.ndarray:
        return self.read_into(np.empty(shape, self.real), buffer, first)

    def read_into(self, values: np.ndarray, buffer: cl.Buffer, first: int = 0) -> np.ndarray:
        if values.size:
            cl.enqueue_copy(self.queue, values, buffer, src_offset=first * self.real.itemsize)
        return values

    def along(
        self,
        program: Program,
        name: str,
        count: int,
        to_a_group: int,
        arguments: Sequence[Any],
        touches: Callable[[], list[Touch]] | None = None,
        points: np.ndarray | None = None,
        *,
        source: str,
    ) -> list[Operation]:
        """Launch a kernel whose first argument is a range of a list: one operation, or none if the list is empty."""
        if count == 0:
            return []
        items = self.schedule.items_per_group

        @cache
        def kernel() -> cl.Kernel:
            """PyOpenCL takes a millisecond to make one, and a persistent kernel never needs it."""
            made = cl.Kernel(program(), name)
            for number, argument in enumerate(arguments, 1):
                made.set_arg(number, np.int32(argument) if isinstance(argument, int) else argument)
            return made

        def run(first: int, end: int) -> None:
            self._enqueue(kernel, (first, end), (-((first - end) // to_a_group) * items,), (items,))

        def total(first: int, end: int) -> int:
            return end - first if points is None else int(points[first:end].sum())

        @cache
        def part(first: int, end: int) -> list[Operation]:
            return [Operation(name, partial(run, first, end), total(first, end), arguments)]

        entries = Entries(count, part, touches, points)
        return [
            Launch(
                name, partial(run, 0, count), total(0, count), arguments, entries, to_a_group=to_a_group, source=source
            )
        ]

    def _enqueue(
        self, prepared: Callable[[], cl.Kernel], ends: tuple[int, int], size: tuple[int], group: tuple[int]
    ) -> None:
        # The range is a buffer because PyOpenCL takes fifty times as long to set a number.
        if ends not in self._ranges:
            self._ranges[ends] = self.constant(np.array(ends))
        kernel = prepared()
        kernel.set_arg(0, self._ranges[ends])
        cl.enqueue_nd_range_kernel(self.queue, kernel, size, group)

    def batch(self, on_cpu: int) -> int:
        """Entries of a list for each work-item."""
        return on_cpu if self.schedule_name == "cpu" else 1

    def along_list(
        self,
        program: Program,
        name: str,
        count: int,
        arguments: Sequence[Any],
        on_cpu: int = 1024,
        touches: Callable[[], list[Touch]] | None = None,
        points: np.ndarray | None = None,
    ) -> list[Operation]:
        batch = self.batch(on_cpu)
        return self.along(
            program,
            name,
            count,
            batch * self.schedule.items_per_group,
            [batch, *arguments],
            touches,
            points,
            source="halo_copy",
        )

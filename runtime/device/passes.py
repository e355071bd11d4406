"""Hold back the work of a persistent kernel until something needs it, so that one launch takes a whole step."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyopencl as cl

#: As in persistent_kernel.cl: the bytes from one counter to the next, and the kinds of pass.
_LINE = 128
IN_LANES, IN_BANDS, _COPY = range(3)


class Pass(NamedTuple):
    record: bytes
    #: The buffers whose addresses it has.
    holds: Any


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % _LINE)


def new_pass(kind: int, numbers: Sequence[int], counters: int, holds: Any, values: bytes = b"") -> Pass:
    """A line with its kind, its length and its `numbers`; then its counters, which start at zero; then its `values`."""
    rest = bytes(counters * _LINE) + _padded(values)
    return Pass(_padded(np.array([kind, _LINE + len(rest), *numbers], np.int64).tobytes()) + rest, holds)


class Passes:
    def __init__(self, queue: cl.CommandQueue, program: cl.Program, threads: int) -> None:
        self._queue, self._threads, self._addresses = queue, threads, dict[cl.Buffer, int]()
        self._note_address, self._work_through = cl.Kernel(program, "note_address"), cl.Kernel(program, "work_through")
        self._owners = self._buffer(bytes(4 * threads))
        self._work_through.set_arg(1, self._owners)
        self.waiting: list[Pass] = []
        self._running: tuple[cl.Event, Any] | None = None

    def _buffer(self, data: bytes) -> cl.Buffer:
        return cl.Buffer(self._queue.context, cl.mem_flags.READ_WRITE | cl.mem_flags.COPY_HOST_PTR, hostbuf=data)

    def find_address(self, buffer: cl.Buffer) -> int:
        answer, address = self._buffer(bytes(8)), np.empty(1, np.int64)
        self._note_address.set_arg(0, buffer)
        self._note_address.set_arg(1, answer)
        cl.enqueue_nd_range_kernel(self._queue, self._note_address, (1,), (1,))
        cl.enqueue_copy(self._queue, address, answer)
        return int(address[0])

    def address(self, buffer: cl.Buffer) -> int:
        """Of a buffer that is asked for again and again. It is kept alive from now on."""
        if buffer not in self._addresses:
            self._addresses[buffer] = self.find_address(buffer)
        return self._addresses[buffer]

    def copy(self, buffer: cl.Buffer, values: np.ndarray) -> None:
        self.waiting.append(new_pass(_COPY, (self.address(buffer), values.nbytes), 2, buffer, values.tobytes()))

    def launch(self) -> None:
        """All that is waiting."""
        passes, self.waiting = self.waiting, []
        records = self._buffer(b"".join([*(each.record for each in passes), bytes(_LINE)]))
        self._work_through.set_arg(0, records)
        if self._running:
            self._running[0].wait()
        event = cl.enqueue_nd_range_kernel(self._queue, self._work_through, (self._threads,), (1,))
        self._running = event, (passes, records)

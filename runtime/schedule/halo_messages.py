"""Ghost values that cross between ranks, all at once or some layers at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from runtime.communicator import Communicator
from runtime.device.device import Device
from runtime.device.operation import Entries, Operation, Span, Touch, parts_of, run_all
from runtime.mesh.messages import HaloMessages, Route

#: Makes the launch of a kernel of the halo copies, from its name, the length of its list and its arguments.
Launcher = Callable[[str, int, Sequence[Any]], list[Operation]]

#: As in halo_copy.cl: from one rank's counter to the next.
_LINE_BYTES = 128
#: Of shared memory for each rank. Longer messages repay the cost of a call to MPI.
_SHARED_BYTES = 1 << 20


class _Shared(NamedTuple):
    """The ranks' counters, and after them what each rank sends."""

    buffer: Any
    #: The position of each rank's part.
    origins: np.ndarray


class _Message:
    """The values for, or from, all neighbouring ranks. Within a run along x, one field follows another."""

    def __init__(self, routes: dict[int, Route], width: int, origins: dict[int, int]) -> None:
        self._routes = routes
        self._positions = {rank: origins[rank] + width * route.before for rank, route in routes.items()}
        rows = [(route.slots, self._positions[rank][:-1], np.diff(route.before)) for rank, route in routes.items()]
        #: The first slot, the position in the buffer and the length of each.
        self.runs = np.concatenate([np.empty((3, 0), int), *rows], axis=1).T

    def by_rank(self, first_layer: int, end_layer: int) -> dict[int, slice]:
        """Where in the buffer the values of these layers are."""
        ends = {rank: self._positions[rank][own.starts[[first_layer, end_layer]]] for rank, own in self._routes.items()}
        return {rank: slice(int(first), int(end)) for rank, (first, end) in ends.items() if first < end}

    def spans(self, first_layer: int, end_layer: int, copy: Sequence[Operation]) -> list[Span]:
        """The parts of a copy along `runs` that serve these layers, as few as can be."""
        firsts, ends, before = set[int](), set[int](), 0
        for route in self._routes.values():
            if (first := int(route.starts[first_layer])) < (end := int(route.starts[end_layer])):
                firsts.add(before + first)
                ends.add(before + end)
            before += len(route.slots)
        stretches = list(zip(sorted(firsts - ends), sorted(ends - firsts), strict=True))
        return [Span(whole, first, end) for whole in copy for first, end in stretches]


def _in_turn(routes: dict[int, Route], width: int, origin: int = 0) -> tuple[dict[int, int], int]:
    """The position of each route if one follows another, and the end."""
    positions = (origin + width * np.cumsum([0, *(route.before[-1] for route in routes.values())])).tolist()
    return dict(zip(routes, positions, strict=False)), positions[-1]


class Messenger:
    """With `shares_memory`, ranks on one machine read each other's messages in place, and wait in a kernel."""

    def __init__(self, device: Device, comm: Communicator, launch: Launcher, shares_memory: bool) -> None:
        self._device, self._comm, self._launch = device, comm, launch
        self._shared: _Shared | None = None
        counters, size = comm.size * _LINE_BYTES, device.real.itemsize
        if shares_memory and (memory := comm.shared_memory(counters + comm.size * _SHARED_BYTES)) is not None:
            self._shared = _Shared(device.over(memory), (counters + _SHARED_BYTES * np.arange(comm.size)) // size)

    def _copies(self, name: str, message: _Message, buffer: Any, fields: Sequence[Any]) -> list[Operation]:
        arguments = [self._device.constant(message.runs), buffer, *fields]
        return self._launch(f"{name}_{len(fields)}", len(message.runs), arguments)

    def _through_memory(
        self, shared: _Shared, messages: HaloMessages, fields: Sequence[Any]
    ) -> Callable[[int, int], list[Span]]:
        width, own = len(fields), self._comm.rank
        outgoing = _Message(messages.sends, width, _in_turn(messages.sends, width, shared.origins[own])[0])
        theirs = {rank: shared.origins[rank] + width * messages.sent_before[rank] for rank in messages.receives}
        incoming = _Message(messages.receives, width, theirs)
        pack, unpack = (
            self._copies(name, message, shared.buffer, fields)
            for name, message in (("pack", outgoing), ("unpack", incoming))
        )
        ranks = np.array([own, *sorted({*messages.sends, *messages.receives}), -1])
        meet = Span(self._launch("meet", 1, [self._device.constant(ranks), shared.buffer])[0], 0, 1)
        # The second meeting keeps a rank from packing over what another still reads.
        return lambda first, end: [*outgoing.spans(first, end, pack), meet, *incoming.spans(first, end, unpack), meet]

    def _through_mpi(self, messages: HaloMessages, fields: Sequence[Any]) -> Callable[[int, int], list[Span]]:
        device, sides = self._device, []
        for name, routes in (("pack", messages.sends), ("unpack", messages.receives)):
            origins, size = _in_turn(routes, len(fields))
            message, buffer = _Message(routes, len(fields), origins), device.zeros(size)
            values: Any = buffer.hostbuf if device.is_pocl_cpu else np.empty(size, device.real)
            sides.append((message, buffer, values, self._copies(name, message, buffer, fields)))
        (outgoing, out_buffer, out_values, pack), (incoming, in_buffer, in_values, unpack) = sides

        def part(first: int, end: int) -> list[Operation]:
            leaving, arriving = outgoing.by_rank(first, end), incoming.by_rank(first, end)
            sent = {rank: out_values[where] for rank, where in leaving.items()}
            received = {rank: in_values[where] for rank, where in arriving.items()}

            def send() -> None:
                device.queue.finish()
                # Where the buffers are the host's own memory, nothing need be copied.
                for rank in () if device.is_pocl_cpu else sent:
                    device.read_into(sent[rank], out_buffer, leaving[rank].start)
                self._comm.sendrecv(sent, received)
                for rank in () if device.is_pocl_cpu else received:
                    device.write(in_buffer, received[rank], arriving[rank].start)

            return [Operation("messages", send, sum(map(len, sent.values())))]

        count = len(messages.layer_slots)
        whole = Operation("messages", part(0, count)[0].run, entries=Entries(count, part, None))
        return lambda first, end: [
            *outgoing.spans(first, end, pack),
            Span(whole, first, end),
            *incoming.spans(first, end, unpack),
        ]

    def send_and_receive(self, messages: HaloMessages, fields: Sequence[Any]) -> Operation:
        """Its entries are layers, the same on every rank."""
        if self._shared and messages.most_sent * len(fields) * self._device.real.itemsize <= _SHARED_BYTES:
            spans = self._through_memory(self._shared, messages, fields)
        else:
            spans = self._through_mpi(messages, fields)
        layers, routes = messages.layer_slots, [*messages.sends.values(), *messages.receives.values()]
        points = sum((np.diff(own.before[own.starts]) for own in messages.sends.values()), np.zeros(len(layers), int))
        entries = Entries(
            len(layers),
            lambda first, end: parts_of(spans(first, end)),
            lambda: [Touch(fields, True, layers, layers)],
            points,
            np.concatenate([np.empty(0, int), *(route.slots for route in routes)]),
            spans,
        )
        return Operation("messages", partial(run_all, entries.part(0, len(layers))), int(points.sum()), (), entries)

"""Work for a device, and what a part of it reads and writes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Touch(NamedTuple):
    """For each entry of a list, slots at opposite corners of the rows that it reads or writes in these buffers."""

    buffers: Sequence[Any]
    writes: bool
    lowest: np.ndarray
    highest: np.ndarray


@dataclass
class Entries:
    """The list that an operation works along. Its entries do not depend on each other."""

    count: int
    #: The work for the entries from one to before another.
    part: Callable[[int, int], Sequence["Operation"]]
    #: The first tells where each entry lies. They are worked out on demand, because they are as long as the list.
    touches: Callable[[], list[Touch]] | None
    #: The points in each entry, if not one.
    points: np.ndarray | None = None
    #: Of a message, whose entries are layers that every rank must divide alike: all that this one sends or receives.
    message_slots: np.ndarray | None = None
    #: Of a message: as `part`, in terms of the lists of other operations.
    spans: Callable[[int, int], Sequence["Span"]] | None = None


@dataclass
class Operation:
    """Work that is ready to be queued, any number of times."""

    name: str
    run: Callable[[], Any]
    points: int = 0
    #: The kernel's arguments, which OpenCL does not keep alive by itself.
    holds: Sequence[Any] = ()
    #: Given if the work can be done in parts.
    entries: Entries | None = None


@dataclass(kw_only=True)
class Launch(Operation):
    """A kernel over its whole list."""

    #: The entries that one work-group takes.
    to_a_group: int
    #: The generated file that holds the kernel.
    source: str


class Span(NamedTuple):
    """An operation's entries from one to before another."""

    operation: Operation
    first: int
    end: int


def parts_of(spans: Iterable[Span]) -> list[Operation]:
    return [part for whole, first, end in spans if whole.entries for part in whole.entries.part(first, end)]


def run_all(operations: Sequence[Operation]) -> None:
    for operation in operations:
        operation.run()

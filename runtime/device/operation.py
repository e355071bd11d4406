"""Work for a device, and what a part of it reads and writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Touch(NamedTuple):
    """For each entry of a list, slots in the lowest and highest layers that it reads or writes in these buffers."""

    buffers: Sequence[Any]
    writes: bool
    lowest: np.ndarray
    highest: np.ndarray


@dataclass
class Entries:
    """The list that an operation works along. Its entries do not depend on each other."""

    #: The work for some layers, given the entry at which each begins, and the end.
    part: Callable[[np.ndarray], Sequence["Operation"]]
    #: The first must be one that writes. They are worked out on demand, because they are as long as the list.
    touches: Callable[[], list[Touch]] | None
    #: The points in each entry, if not one.
    points: np.ndarray | None = None
    #: Every rank has this list, and must divide it alike.
    in_step: bool = False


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
    #: Given if it stands for several. It makes those, which give the same result one by one.
    members: Callable[[], Sequence["Operation"]] | None = None


@dataclass(kw_only=True)
class Launch(Operation):
    """A kernel over some layers of its list."""

    #: The entry at which each layer begins, and the end.
    bounds: np.ndarray
    #: The points in each of those entries, if not one.
    lengths: np.ndarray | None
    #: The entries that one work-group takes.
    to_a_group: int


def run_all(operations: Sequence[Operation]) -> None:
    for operation in operations:
        operation.run()

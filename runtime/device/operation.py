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

    #: The first must be one that writes. They are worked out on demand, because they are as long as the list.
    touches: Callable[[], list[Touch]]
    #: Makes the launch for the entries from a first to before an end.
    launch: Callable[[int, int], Callable[[], Any]]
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


def run_all(operations: Sequence[Operation]) -> None:
    for operation in operations:
        operation.run()

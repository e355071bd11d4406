"""The calls by which the processes of a run talk to each other. They are named as in MPI."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar
from weakref import WeakMethod

import numpy as np

T = TypeVar("T")


class Communicator:
    """A single process. `runtime.device.mpi` gives the same calls their meaning for several."""

    rank = 0
    size = 1
    #: This process's number among those on its machine, and how many those are.
    local_rank = 0
    local_size = 1
    #: Launches what this rank's device holds back. Another rank's kernel may be waiting for that.
    before_waiting: WeakMethod[Callable[[], None]] | None = None

    def allgather(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        return [value]

    def gather(self, value: T) -> list[T]:
        """Every rank's value on the first rank, and nothing on the others."""
        return [value]

    def scatter(self, values: Sequence[T]) -> T:
        """This rank's entry among the first rank's values."""
        return values[0]

    def on_root(self, work: Callable[[], T]) -> T:
        """Do something on the first rank alone, and give every rank its result or its refusal."""
        return work()

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """An error that all ranks meet is raised on all. Any other is printed once, and ends the job."""
        yield

    def alltoall(self, values: Sequence[T]) -> list[T]:
        """Send each rank its own entry, and get one from each."""
        return list(values)

    def shared_memory(self, size: int) -> np.ndarray | None:
        """Bytes that several ranks on one machine all see. They are zero at first, and the same in later calls."""
        return None

    def sendrecv(self, outgoing: dict[int, np.ndarray], incoming: dict[int, np.ndarray]) -> None:
        """Send arrays to some other ranks and fill arrays from some."""

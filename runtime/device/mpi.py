"""The ranks of an MPI job."""

import mmap
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

import numpy as np

from runtime.communicator import Communicator
from runtime.errors import InputError, RunError

T = TypeVar("T")


_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID")
#: Seconds for which a rank that has failed waits for the others to fail likewise.
_PATIENCE = 2.0


class MpiCommunicator(Communicator):
    def __init__(self, mpi: Any) -> None:
        self._mpi = mpi
        self.rank, self.size = self._world.rank, self._world.size
        machine = self._world.Split_type(mpi.COMM_TYPE_SHARED)
        self.local_rank, self.local_size = machine.rank, machine.size
        # Failures have a channel of their own, since the other ranks may be in the middle of any call.
        self._alarm = self._world.Dup()
        self._shared: dict[int, tuple[Any, np.ndarray]] = {}

    @property
    def _world(self) -> Any:
        if flush := self.before_waiting and self.before_waiting():
            flush()
        return self._mpi.COMM_WORLD

    def allgather(self, value: T) -> list[T]:
        return self._world.allgather(value)

    def gather(self, value: T) -> list[T]:
        return self._world.gather(value) or []

    def scatter(self, values: Sequence[T]) -> T:
        return self._world.scatter(values or None)

    def on_root(self, work: Callable[[], T]) -> T:
        try:
            outcome = work() if self.rank == 0 else None
        except RunError as error:
            outcome = error  # type: ignore[assignment]
        shared = self._world.bcast(outcome)
        if isinstance(shared, RunError):
            raise shared
        return shared

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if not _happens(self._alarm.Ibarrier().Test, _PATIENCE):
                self._end_the_job(error)
            raise

    def _end_the_job(self, error: BaseException) -> None:
        """The lowest of the ranks that have failed speaks for them."""
        for rank in range(self.rank + 1, self.size):
            self._alarm.Isend(b"", rank)
        if _happens(self._alarm.Iprobe, _PATIENCE / 4):
            time.sleep(10 * _PATIENCE)
        known = isinstance(error, RunError)
        text = str(error) if known else "".join(traceback.format_exception(error))
        print(f"error on rank {self.rank}: {text}", file=sys.stderr, flush=True)
        time.sleep(_PATIENCE / 4)  # The launcher drops what it has not passed on by the abort.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own.
        self._mpi.COMM_WORLD.Abort(getattr(error, "exit_status", 1))

    def alltoall(self, values: Sequence[T]) -> list[T]:
        return self._world.alltoall(values)

    def shared_memory(self, size: int) -> np.ndarray | None:
        if self.local_size == self.size and size not in self._shared:
            with suppress(self._mpi.Exception, NotImplementedError):  # Some libraries are set up without it.
                window = self._mpi.Win.Allocate_shared((size + mmap.PAGESIZE) * (self.rank == 0), comm=self._world)
                memory = np.frombuffer(window.Shared_query(0)[0], np.uint8)
                self._shared[size] = window, memory[-memory.ctypes.data % mmap.PAGESIZE :][:size]
                if self.rank == 0:
                    memory[:] = 0
        return self._shared[size][1] if all(self.allgather(size in self._shared)) else None

    def sendrecv(self, outgoing: dict[int, np.ndarray], incoming: dict[int, np.ndarray]) -> None:
        requests = [self._world.Irecv(values, rank) for rank, values in incoming.items()]
        requests += [self._world.Isend(values, rank) for rank, values in outgoing.items()]
        self._mpi.Request.Waitall(requests)


def _happens(test: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def _from_launcher(names: Sequence[str], default: int) -> int:
    """A launcher inside a batch job has the last word, so Slurm's variables come last."""
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), default)


def launched_rank() -> int:
    """Known even where MPI cannot start."""
    return _from_launcher(_RANK_VARIABLES, 0) if _from_launcher(_SIZE_VARIABLES, 1) > 1 else 0


@cache
def comm_world() -> Communicator:
    launched = _from_launcher(_SIZE_VARIABLES, 1)
    if launched <= 1:
        return Communicator()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"This was started as {launched} MPI ranks, but mpi4py or its MPI library is missing. "
            "Run `pip install mpi4py` (and `pip install mpich` if the machine has no MPI), or start without mpiexec."
        ) from error
    if MPI.COMM_WORLD.size != launched:
        raise InputError(
            f"This was started as {launched} MPI ranks, but mpi4py sees {MPI.COMM_WORLD.size}. "
            "Use the mpiexec that belongs to mpi4py's MPI library."
        )
    return MpiCommunicator(MPI)

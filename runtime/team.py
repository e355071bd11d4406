"""The processes that share a run: one, or the ranks of an MPI job."""

import os
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from runtime.errors import InputError

T = TypeVar("T")

_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


class Team:
    """A single process. `MpiTeam` gives the same calls their meaning for several."""

    rank = 0
    size = 1
    #: This process's number among those on its machine, and how many those are.
    local_rank = 0
    local_size = 1

    def everyone(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        return [value]

    def to_first(self, value: T) -> list[T]:
        """Every rank's value on the first rank, and nothing on the others."""
        return [value]

    def deal(self, values: Sequence[T]) -> list[T]:
        """Send each rank its own entry, and get one from each."""
        return list(values)

    def swap(self, outgoing: dict[int, np.ndarray], incoming: dict[int, np.ndarray]) -> None:
        """Send arrays to some other ranks and fill arrays from some."""


class MpiTeam(Team):
    def __init__(self, mpi: Any) -> None:
        self._mpi, self._world = mpi, mpi.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        machine = self._world.Split_type(mpi.COMM_TYPE_SHARED)
        self.local_rank, self.local_size = machine.rank, machine.size

    def everyone(self, value: T) -> list[T]:
        return self._world.allgather(value)

    def to_first(self, value: T) -> list[T]:
        return self._world.gather(value) or []

    def deal(self, values: Sequence[T]) -> list[T]:
        return self._world.alltoall(values)

    def swap(self, outgoing: dict[int, np.ndarray], incoming: dict[int, np.ndarray]) -> None:
        requests = [self._world.Irecv(values, rank) for rank, values in incoming.items()]
        requests += [self._world.Isend(values, rank) for rank, values in outgoing.items()]
        self._mpi.Request.Waitall(requests)


def join_team() -> Team:
    launched = max(int(os.environ.get(name) or 1) for name in _SIZE_VARIABLES)
    if launched == 1:
        return Team()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"started as {launched} MPI ranks without mpi4py: pip install mpi4py") from error
    return MpiTeam(MPI)

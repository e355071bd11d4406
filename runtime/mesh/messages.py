"""Plan which points the ranks send each other, layer by layer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from runtime.communicator import Communicator
from runtime.mesh.window import Window


class Crossing(NamedTuple):
    """Slots of this rank, and the layers of the level in which they lie, in ascending order."""

    slots: np.ndarray
    layers: np.ndarray
    #: Where each run begins among them: points that follow each other along x on both ranks.
    runs: np.ndarray


@dataclass
class Route:
    #: The first of each run.
    slots: np.ndarray
    #: The points before each run, and all.
    before: np.ndarray
    #: Where each of the layers begins among the runs, and the end.
    starts: np.ndarray


@dataclass
class HaloMessages:
    sends: dict[int, Route]
    receives: dict[int, Route]
    #: A slot in each layer, from the lowest that any rank sends to the highest.
    layer_slots: np.ndarray
    #: For each rank, the points that it sends to those below this one.
    sent_before: list[int]
    #: The most points that any rank sends.
    most_sent: int


def plan_messages(
    comm: Communicator, window: Window, sends: dict[int, Crossing], receives: dict[int, Crossing]
) -> HaloMessages | None:
    """None if no rank sends anything. Every rank must call it at the same time."""
    own = {int(points.layers[end]) for points in sends.values() for end in (0, -1)}
    counts = [len(sends[rank].slots) if rank in sends else 0 for rank in range(comm.size)]
    told = comm.alltoall([(own, before, sum(counts)) for before in np.cumsum([0, *counts[:-1]]).tolist()])
    layers, sent_before, sent = zip(*told, strict=True)
    if not (ends := set[int]().union(*layers)):
        return None
    edges = np.arange(min(ends), max(ends) + 2)

    def routes(lists: dict[int, Crossing]) -> dict[int, Route]:
        return {
            rank: Route(slots[runs], np.append(runs, len(slots)), np.searchsorted(layers[runs], edges))
            for rank, (slots, layers, runs) in lists.items()
        }

    return HaloMessages(routes(sends), routes(receives), window.layer_slots(edges[:-1]), list(sent_before), max(sent))

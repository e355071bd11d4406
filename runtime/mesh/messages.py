"""Plan which points the ranks send each other, layer by layer."""

from dataclasses import dataclass

import numpy as np

from runtime.communicator import Communicator
from runtime.mesh.window import Window

#: For each other rank, slots of this one and the layers of the level in which they lie, in ascending order.
Lists = dict[int, tuple[np.ndarray, np.ndarray]]


@dataclass
class Route:
    slots: np.ndarray
    #: Where each of the layers begins among them, and the end.
    starts: np.ndarray


@dataclass
class HaloMessages:
    sends: dict[int, Route]
    receives: dict[int, Route]
    #: A slot in each layer, from the lowest that any rank sends to the highest.
    layer_slots: np.ndarray


def plan_messages(comm: Communicator, window: Window, sends: Lists, receives: Lists) -> HaloMessages | None:
    """None if no rank sends anything. Every rank must call it at the same time."""
    own = {int(layers[end]) for _, layers in sends.values() for end in (0, -1)}
    ends = set[int]().union(*comm.allgather(own))
    if not ends:
        return None
    edges = np.arange(min(ends), max(ends) + 2)

    def routes(lists: Lists) -> dict[int, Route]:
        return {rank: Route(slots, np.searchsorted(layers, edges)) for rank, (slots, layers) in lists.items()}

    return HaloMessages(routes(sends), routes(receives), window.layer_slots(edges[:-1]))

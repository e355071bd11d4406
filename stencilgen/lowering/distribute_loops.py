"""Divide the loop along a row into several, which hand their results on in buffers of a row's length.

Compilers call this loop distribution. A CPU overlaps the passes of a short loop, and has registers enough for one.
A buffer also gives a point the values of the points before it, for the price of a load.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from stencilgen.lowering.print_body import Body

#: In operations and loads: the most that one loop should do, and the least that repays a loop, or a buffer.
_MOST, _LEAST, _WORTH_KEEPING = 100, 24, 4
_LOAD = re.compile(r"\w+\[[^]]*\]")


@dataclass
class Loops:
    #: For each name that goes into a buffer, the loop that computes it. The buffers are in this order.
    kept: dict[str, int] = field(default_factory=dict)
    #: The cost of each loop. The last stores the results.
    costs: list[int] = field(default_factory=list)
    #: So many of them, from the first, also take the vector before the row; and the one after it.
    early: int = 0
    late: int = 0


class _Graph:
    """The statements and loads of a point."""

    def __init__(self, body: Body) -> None:
        self.reused, self.uses, self.cost = body.reused, dict[str, set[str]](), dict[str, int]()
        for name, code in body.point:
            if name in body.reused:
                self.uses[name], self.cost[name] = {body.reused[name][0]}, 1
                continue
            loads, rest = set(_LOAD.findall(code)), _LOAD.sub("", code)
            self.uses |= {load: set() for load in loads}
            self.cost |= dict.fromkeys(loads, 1)
            self.uses[name] = loads | (set(re.findall(r"\w+", rest)) & self.uses.keys())
            # A product mostly fuses with a sum.
            self.cost[name] = max(len(re.findall(r" [-+?] |[A-Za-z]\(", rest)) + 4 * rest.count(" / "), rest.count("*"))

    def cone(self, names: Iterable[str], known: Collection[str]) -> set[str]:
        """What must be computed for these."""
        found, waiting = set[str](), [name for name in names if name in self.uses]
        while waiting:
            if (name := waiting.pop()) not in found and name not in known:
                found.add(name)
                waiting += self.uses[name]
        return found

    def total(self, names: Iterable[str]) -> int:
        return sum(self.cost[name] for name in names)


def _leaders_in_turn(graph: _Graph, needed: Collection[str], known: Collection[str]) -> set[str]:
    """Those that later points read, and that wait for no other such."""
    leaders = {leader for name, (leader, _) in graph.reused.items() if name in needed and leader not in known}

    def waits(leader: str) -> bool:
        return any(graph.reused[name][0] in leaders for name in graph.cone([leader], known) & graph.reused.keys())

    return {leader for leader in leaders if not waits(leader)}


def _next_loop(graph: _Graph, needed: Collection[str], known: Collection[str], leaders: set[str]) -> set[str]:
    """The leaders, or else the costliest value that a loop has room for; and those that share much of that work."""
    cones = {name: graph.cone([name], known) for name in graph.uses if name in needed}
    costs = {name: graph.total(cone) for name, cone in cones.items()}
    ready = (
        name for name, cone in cones.items() if all(graph.reused[n][0] in known for n in cone & graph.reused.keys())
    )
    candidates = sorted((name for name in ready if costs[name] <= 2 * _MOST // 3), key=lambda name: -costs[name])
    work = graph.cone(leaders or candidates[:1], known)
    for name in (name for name in candidates if 2 * costs[name] >= _LEAST):
        more = graph.total(cones[name] - work)
        is_wanted = 5 * more <= 3 * costs[name] or (not leaders and graph.total(work) < _LEAST)
        if is_wanted and graph.total(work) + more <= _MOST:
            work |= cones[name]
    return work if leaders or graph.total(work) >= _LEAST else set()


def _handed_on(graph: _Graph, work: set[str], results: list[str], known: Collection[str]) -> list[str]:
    """Of a loop's work, what later loops need and should not compute again."""
    later = graph.cone(results, {*known, *work})
    read = {used for name in later for used in graph.uses[name]} | set(results)
    leaders = {graph.reused[name][0] for name in later & graph.reused.keys()}
    kept: list[str] = []
    for name in (name for name in graph.uses if name in work and name in read):
        if name in leaders or graph.total(graph.cone([name], {*known, *kept})) >= _WORTH_KEEPING:
            kept.append(name)
    return kept


def distribute_loops(body: Body, is_hot: bool) -> Loops:
    """More loops take longer to compile, so a body that is not hot gets only those that its reused values need."""
    graph, loops, results = _Graph(body), Loops(), [value for _, value in body.stores]
    while True:
        needed = graph.cone(results, loops.kept)
        leaders = _leaders_in_turn(graph, needed, loops.kept)
        is_long = is_hot and graph.total(needed) > _MOST
        work = _next_loop(graph, needed, loops.kept, leaders) if leaders or is_long else set()
        kept = [*dict.fromkeys([*sorted(leaders), *_handed_on(graph, work, results, loops.kept)])]
        loops.costs.append(graph.total(graph.cone(kept, loops.kept) if kept else needed))
        if not kept:
            return loops
        loops.kept |= dict.fromkeys(kept, len(loops.costs) - 1)
        behind = [cells for leader, cells in graph.reused.values() if leader in leaders]
        loops.early = len(loops.costs) if max(behind, default=0) > 0 else loops.early
        loops.late = len(loops.costs) if min(behind, default=0) < 0 else loops.late

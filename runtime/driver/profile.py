"""Where the device's time goes, by kernel."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

from runtime.device.operation import Operation
from runtime.stepping.solver import Solver

#: An operation's first launch may compile it, so those are counted apart, under this name.
FIRST_LAUNCHES = "(first launches)"


@dataclass
class Timing:
    """Sums over the calls of the operations that share a name."""

    calls: int = 0
    seconds: float = 0.0
    points: int = 0


@contextmanager
def profiling(solver: Solver) -> Iterator[dict[str, Timing]]:
    """Time all that the solver queues within the block. Waiting for each launch slows the run down."""
    timings: dict[str, Timing] = defaultdict(Timing)
    launched: set[int] = set()
    plain = solver.queue

    def timed(operations: Sequence[Operation]) -> None:
        solver.device.queue.finish()
        for operation in operations:
            began = perf_counter()
            operation.run()
            solver.device.queue.finish()
            seconds = perf_counter() - began
            timing = timings[operation.name if id(operation) in launched else FIRST_LAUNCHES]
            launched.add(id(operation))
            timing.calls += 1
            timing.seconds += seconds
            timing.points += operation.points

    solver.queue = timed
    try:
        yield timings
    finally:
        solver.queue = plain


def kernel_table(timings: Mapping[str, Timing]) -> str:
    kernels = {name: timing for name, timing in timings.items() if name != FIRST_LAUNCHES}
    whole, width = sum(timing.seconds for timing in kernels.values()), max(map(len, [FIRST_LAUNCHES, *kernels]))
    lines = [f"{'Kernel':<{width}}  {'Calls':>9}  {'Seconds':>9}  {'Share':>6}  {'Mpoints/s':>9}"]
    for name, timing in sorted(kernels.items(), key=lambda item: -item[1].seconds):
        lines.append(
            f"{name:<{width}}  {timing.calls:>9}  {timing.seconds:>9.3f}  {timing.seconds / whole:>6.1%}  "
            f"{timing.points / timing.seconds / 1e6:>9.1f}"
        )
    lines.append(f"{'All':<{width}}  {sum(timing.calls for timing in kernels.values()):>9}  {whole:>9.3f}")
    first = timings.get(FIRST_LAUNCHES, Timing())
    return "\n".join([*lines, f"{FIRST_LAUNCHES:<{width}}  {first.calls:>9}  {first.seconds:>9.3f}"])

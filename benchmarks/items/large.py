"""A mesh that no cache holds, against the speed case."""

from functools import partial

from benchmarks.item import Figure, Item, Options, Result
from benchmarks.processes import in_turns, time_steps, time_warm_process
from benchmarks.setups import bell

_MINUTES = 3
_TEN_TIMES = "domain.size=[80000, 32000, 16000]"


def measure(options: Options) -> Result:
    small, large = bell(400, options.quick), bell(200, options.quick).but(*[_TEN_TIMES] * (not options.quick))
    small_run = time_warm_process(small, options.folder)
    large_run = time_warm_process(large.but(f"time.duration={60 * _MINUTES}"), options.folder)
    timings = [partial(time_steps, small, "--steps=32"), partial(time_steps, large, "--steps=8")]
    small_steps, large_steps = in_turns(timings, options.quick)
    values = {
        "small": small_steps.per_cell_and_step,
        "large": large_steps.per_cell_and_step,
        "ratio": large_steps.per_cell_and_step / small_steps.per_cell_and_step,
        "bytes": (large_run.peak_bytes - small_run.peak_bytes) / (large_steps.air_cells - small_steps.air_cells),
        "peak": large_run.peak_bytes / 1e6,
        "seconds": large_run.seconds,
    }
    few, many = (timed.substeps / timed.steps for timed in (small_steps, large_steps))
    return Result(values, note=f"A step has {few:.0f} substeps at 400 m, and {many:.0f} at 200 m.")


ITEM = Item(
    measure,
    {
        "small": Figure("A cell and step at 400 m (ns)"),
        "large": Figure("A cell and step at 200 m (ns)"),
        "ratio": Figure("Cost at 200 m over that at 400 m", at_most=1.25),
        "bytes": Figure("Peak resident memory for each added cell (bytes)", at_most=150),
        "peak": Figure("Peak resident memory at 200 m (MB)"),
        "seconds": Figure(f"Whole process at 200 m, for {_MINUTES} simulated minutes (s)"),
    },
)

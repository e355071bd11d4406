"""The steady wind over Askervein Hill, as validation/ compares it with the masts."""

from benchmarks.item import Figure, Item, Options, Result, Skipped
from benchmarks.items.speed import time_between_cm1
from benchmarks.processes import Setup


def measure(options: Options) -> Result:
    if options.askervein is None:
        raise Skipped("it needs the hill's terrain: --askervein FILE")
    changes = (f"terrain.file={options.askervein}", *["domain.ground_spacing=200"] * options.quick)
    run, seconds = time_between_cm1(Setup("validation/cases/askervein.toml", changes), options)
    return Result({"seconds": run.seconds} | ({"ratio": run.seconds / seconds} if seconds else {}))


ITEM = Item(
    measure,
    {
        "seconds": Figure("Whole process, on the clock (s)"),
        "ratio": Figure("That over CM1's time on the speed case", at_most=1),
    },
)

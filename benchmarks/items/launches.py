"""What a step of the quick start asks of a GPU's queue. It is counted on the CPU, with the GPU's schedule."""

from benchmarks.item import Figure, Item, Options, Result
from benchmarks.processes import Setup, ask


def measure(options: Options) -> Result:
    setup = Setup("cases/quickstart.toml", ("domain.size=[4000, 2000, 4000]", "time.duration=5") * options.quick)
    return Result(ask("workers.launches", *setup.arguments, f"--steps={1 if options.quick else 24}"))


ITEM = Item(
    measure,
    {
        "launches": Figure("Most launches in a step", at_most=200),
        "substeps": Figure("Substeps in that step"),
        "reads": Figure("Most blocking reads in a step", at_most=2),
    },
)

"""What flat cells cost, beside cubes of the same width."""

from functools import partial

from benchmarks.item import Figure, Item, Options, Result, rounded
from benchmarks.processes import Setup, in_turns, time_steps

_GROUNDS = ("free-slip", "log-law")


def measure(options: Options) -> Result:
    hill = Setup("benchmarks/cases/gentle.toml", ("domain.size=[1600, 800, 600]",) * options.quick)
    values, table = {}, [["Ground", "Cells", "Step (s)", "A cell and simulated second (ns)"]]
    for ground in _GROUNDS[: 1 if options.quick else None]:
        meshes = {"cubes": "100", "flat": "[100, 100, 10]"}
        setups = (hill.but(f'surface.condition="{ground}"', f"domain.spacing={each}") for each in meshes.values())
        runs = in_turns([partial(time_steps, setup, "--simulated=60") for setup in setups], options.quick)
        costs = [1e9 * run.seconds / (run.air_cells * run.simulated) for run in runs]
        values[ground] = costs[1] / costs[0]
        table += [
            [ground, name, rounded(run.simulated / run.steps), rounded(cost)]
            for name, run, cost in zip(meshes, runs, costs, strict=True)
        ]
    return Result(values, table)


ITEM = Item(measure, {ground: Figure(f"Flat cells over cubes, on {ground} ground", at_most=3) for ground in _GROUNDS})

"""What rough ground costs, against flat ground in the same box."""

import json
import math
import random
from functools import partial

from benchmarks.item import Figure, Item, Options, Result
from benchmarks.processes import Setup, in_turns, time_steps, time_warm_process
from benchmarks.setups import FLAT

_MINUTES = 15


def made_mountain(width: float, seed: int = 0) -> str:
    """A formula for a massif a tenth as high as the domain is wide, with ridges and gullies in all directions."""
    draw, waves = random.Random(seed).uniform, []
    for count in range(3, 13):
        number, direction = 2 * math.pi * count / width, draw(0, 2 * math.pi)
        along_x, along_y = number * math.cos(direction), number * math.sin(direction)
        waves.append(f"{0.5 / count:.4f} * sin({along_x:.6g} * x + {along_y:.6g} * y + {draw(0, 2 * math.pi):.3f})")
    return f"{width / 10:g} * exp(-(x**2 + y**2) / {(width / 4) ** 2:g}) * (1 + {' + '.join(waves)})"


def _with_mountain(box: Setup, options: Options) -> Setup:
    if options.terrain:
        return box.but(f"terrain.file={json.dumps(str(options.terrain), ensure_ascii=False)}")
    width = options.terrain_spacing * (24 if options.quick else 80)
    return box.but(f"domain.size={[width, width, 0.75 * width]}", f'terrain.formula="{made_mountain(width)}"')


def measure(options: Options) -> Result:
    spacing = options.terrain_spacing
    steps = "--steps=2" if options.quick else f"--simulated={60 * _MINUTES}"
    box = FLAT.but(f"domain.spacing={spacing}", f"time.duration={20 if options.quick else 60 * _MINUTES}")
    mountain = _with_mountain(box, options)
    run, rough = time_warm_process(mountain, options.folder), time_steps(mountain, steps)
    plain = box.but(f"domain.size={[count * spacing for count in rough.cells]}")
    setups = (mountain, plain, plain.but(f"time.step={rough.simulated / rough.steps}"))
    rough, flat, flat_alike = in_turns([partial(time_steps, setup, steps) for setup in setups], options.quick)
    values = {
        "rough": rough.per_cell_and_substep,
        "flat": flat.per_cell_and_substep,
        "ratio": rough.per_cell_and_substep / flat.per_cell_and_substep,
        "ratio_alike": rough.per_cell_and_substep / flat_alike.per_cell_and_substep,
        "seconds": run.seconds,
    }
    ground = f"`{options.terrain.name}`" if options.terrain else "made from a seed, not real"
    note = (
        f"The mountain is {ground}, on {' × '.join(map(str, rough.cells))} cells of {spacing:g} m. A step has "
        f"{rough.substeps / rough.steps:.0f} substeps over it, and {flat.substeps / flat.steps:.0f} over flat ground."
    )
    return Result(values, note=note)


ITEM = Item(
    measure,
    {
        "rough": Figure("A cell of air and substep over the mountain (ns)"),
        "flat": Figure("A cell of air and substep over flat ground (ns)"),
        "ratio": Figure("Mountain over flat ground", at_most=1.5),
        "ratio_alike": Figure("The same, with flat ground held to the mountain's step"),
        "seconds": Figure(f"Whole process over the mountain, for {_MINUTES} simulated minutes (s)"),
    },
)

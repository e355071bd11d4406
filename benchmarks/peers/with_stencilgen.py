"""Set the problems, and run them through our generator and the runtime's own arrays and launches."""

import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.item import ROOT
from benchmarks.peers import stencils
from benchmarks.peers.problem import Entrant, Problem, compete, save_problems
from benchmarks.setups import FLAT
from runtime.case import load_case
from runtime.communicator import Communicator
from runtime.device.choose import choose_device
from runtime.device.device import Device
from runtime.device.kernels import Kernels
from runtime.device.operation import Operation
from runtime.device.persistent_kernel import PersistentKernel, can_persist
from runtime.mesh.build import build_mesh_tree, build_patches
from runtime.mesh.grid import CELL
from runtime.mesh.patch import Patch
from runtime.schedule.launch_sequence import LaunchSequence, batches
from runtime.schedule.level import Level
from runtime.schedule.ordering import tilings
from runtime.schedule.rows import Computed
from runtime.schedule.wavefront import Wavefront
from runtime.terrain import build_site
from stencilgen.build import write_files
from stencilgen.language.program import Kernel, Program, Stage
from stencilgen.lowering.lower import lower


def _flat_patch(cells: list[int]) -> Patch:
    size = [stencils.SPACING * count for count in cells[::-1]]
    case = load_case(ROOT / FLAT.case, [f"domain.size={size}", f"domain.spacing={stencils.SPACING}"])
    return build_patches(build_mesh_tree(case, build_site(case), 1), 0, has_faces=False, overlap=0)[0]


def enter(problem: Problem, kernels: list[Kernel], folder: Path) -> Entrant:
    hardware = choose_device("cpu", 1, False, Communicator())

    write_files(lower(Program(problem.name, [], [Stage(1, kernels)], [], [])), folder / problem.name)
    generated, patch = Kernels(folder / problem.name), _flat_patch(problem.cells)
    device, window = Device(hardware, generated, "single"), patch.window
    level = Level(device, generated.manifest, patch, 0)
    level.set_parameters(stencils.PARAMETERS, subcycles=True)
    box = tuple(
        slice(-start - problem.halo, -start + n + problem.halo)
        for start, n in zip(window.start, problem.cells, strict=True)
    )
    for name in problem.fields:
        values = np.zeros(window.shape, np.float32)
        values[box] = problem.initial(name)
        level.write(name, values)
    for name in problem.profiles:
        level.set_table(name, np.pad(problem.initial(name), (box[0].start, 0)).repeat(2))
    names = [kernel.name for kernel in kernels]
    program = device.build(names, (window.stride_y, window.plane))
    operations = [operation for name in names for operation in level.launch(program, name, "all", Computed(CELL))]
    persistent_kernel = PersistentKernel(device, operations, names, {window.stride_y, window.plane})

    wavefront, persists = Wavefront([level], Communicator()), can_persist(device, Communicator())

    @cache
    def sequence(count: int) -> LaunchSequence:
        """As the solver takes its substeps."""
        plain = count * operations

        def orders(_: bool) -> list[list[Operation]]:
            found = [order for tiling in tilings(device, persists) if (order := wavefront.order(plain, tiling))]
            found.append(wavefront.in_plain_order(plain))
            return [persistent_kernel.join(order) if persists else order.parts() for order in found]

        return LaunchSequence(plain, orders, device, Communicator())

    def sweep(count: int) -> None:
        for batch in batches(count):
            sequence(batch).run()
        device.queue.finish()

    return Entrant(sweep, lambda name: level.read(name, range(window.shape[0]))[box][problem.inside])


def main(folder: Path, quick: bool) -> None:
    star, substep = stencils.star(), stencils.substep()
    # The kernels, the cells, the updates of a cell in a sweep, and the sweeps in a round.
    contests = {
        "star": (star, [256, 256, 256], 2, 4),
        "sound": (substep, [40, 80, 160], 1, 100),
        "sound_large": (substep, [80, 160, 320], 1, 12),
    }
    problems = [
        stencils.as_problem(name, kernels, [8, 16, 32] if quick else cells, updates, sweeps)
        for name, (kernels, cells, updates, sweeps) in contests.items()
    ]
    save_problems(folder, problems)

    def entrants(problem: Problem) -> Iterator[Entrant]:
        yield enter(problem, contests[problem.name][0], folder)

    compete("stencilgen", "", folder, problems, entrants)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--quick" in sys.argv)

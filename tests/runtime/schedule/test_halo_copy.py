"""The kernels that fill ghosts in runs, against the same plans applied point by point in NumPy."""

import numpy as np
import pytest

from runtime import load_case
from runtime.communicator import Communicator
from runtime.device.choose import choose_device
from runtime.device.device import Device
from runtime.device.kernels import Kernels
from runtime.device.operation import run_all
from runtime.mesh.build import build_mesh_tree, build_patches
from runtime.mesh.ghosts import FAR, plan_ghosts
from runtime.mesh.grid import CELL, CORNER
from runtime.schedule.halo_copy import HaloCopier
from runtime.terrain import build_site
from stencilgen.build import write_files
from stencilgen.fingerprint import GENERATED
from stencilgen.lowering.render import render_support
from stencilgen.manifest import LevelWeights

#: Wider than the spec's, and lopsided, so that no two taps can be mistaken for each other.
WEIGHTS = LevelWeights(
    prolong=[
        [[(-2, 0.1), (-1, 0.2), (0, 0.3), (1, 0.4)], [(-1, 0.5), (0, 0.6), (1, 0.7), (2, 0.8)]],
        [[(0, 1.0)], [(-1, -0.1), (0, 0.9), (1, 0.3), (2, -0.2)]],
    ],
    restrict=[[(0, 0.3), (1, 0.7)], [(0, 1.0)]],
)
CASE = """
domain.size = [2400, 1200, 1200]
domain.spacing = 100
domain.cube = 6
domain.levels = 1
domain.boundaries = ["open", "periodic"]
domain.refine = [{ level = 1, box = [[-1200, 0], [-600, 0], [0, 600]] }]
terrain.formula = "0"
time.duration = 0
"""


@pytest.mark.parametrize("place", [CELL, CORNER])
def test_runs_give_what_single_points_give(tmp_path, place):
    hardware = choose_device("cpu", 1, False, Communicator())

    files = {f"single/{name}": text for name, text in render_support("single", WEIGHTS).items()}
    write_files(
        files | {"manifest.json": (GENERATED / "split_explicit/manifest.json").read_text(), "case.toml": CASE}, tmp_path
    )
    device, case = Device(hardware, Kernels(tmp_path), "single"), load_case(tmp_path / "case.toml")
    copier, random = HaloCopier(device, Communicator()), np.random.default_rng(0)
    patches = build_patches(build_mesh_tree(case, build_site(case)), 0, has_faces=False)
    coarse, fine = plan_ghosts(Communicator(), patches, place, FAR, [CELL, CORNER], WEIGHTS)

    def on_device(values):
        buffer = device.zeros(len(values) + 32)
        device.write(buffer, values)
        return buffer

    for plan in (coarse.restrict, fine.prolong):
        matrix, source = plan.pointwise(plan.points), np.full(plan.source.window.size, np.nan)
        source[matrix.sources] = random.random(len(matrix.sources))
        wanted = random.random(plan.target.window.size)
        target = on_device(wanted)
        wanted[matrix.targets] = np.add.reduceat(matrix.weights * source[matrix.sources], matrix.starts[:-1])
        # The operations keep their buffers alive while the device works.
        run_all(operations := copier.interpolate(plan, [target], [on_device(source)]))
        np.testing.assert_allclose(device.read(target, wanted.shape), wanted, atol=2e-6)
        assert operations and np.diff(plan.in_runs[0].lanes).max() == 8

    wanted = random.random(patches[0].window.size, np.float32)
    values = on_device(wanted)
    wanted[coarse.copy.targets] = wanted[coarse.copy.sources]
    run_all(copier.copy(coarse.copy, [values]))
    np.testing.assert_array_equal(device.read(values, wanted.shape), wanted)

import numpy as np

from runtime import load_case
from runtime.communicator import Communicator
from runtime.mesh.build import build_mesh_tree, build_patches
from runtime.mesh.ghosts import NEAR, plan_ghosts
from runtime.mesh.grid import CELL, CORNER
from runtime.mesh.window import CHUNK, LEAD, PAD
from runtime.terrain import build_site


def test_a_steep_hill_on_a_periodic_side_acts_as_in_the_middle(run_case):
    """Rows of 20 cells end inside a chunk, so kernels also run on the small cells among the ghosts."""

    def w_round(distance):
        hill = f"terrain.formula=max(0, 1200 * exp(-(({distance})**2 + y**2) / 3e5) - 2)"
        mesh = ["domain.size=[2000, 2000, 2400]", "domain.spacing=100"]
        return run_case(*mesh, hill, "atmosphere.wind=[10, 4]", "time.duration=20")["w"][-1, :, :, :-1].filled(0)

    middle = w_round("x")
    np.testing.assert_allclose(np.roll(w_round("abs(x) - 1000"), 10, axis=2), middle, atol=1e-3)
    assert abs(middle).max() > 5


def test_underground_cells_that_kernels_sweep_read_no_stale_ghost(tmp_path):
    """A stale ghost may be NaN, which such a cell would hand on to the air."""
    path = tmp_path / "case.toml"
    path.write_text(
        "domain = { size = [2000, 800, 2400], spacing = 100 }\ntime.duration = 0\n"
        'terrain.formula = "500 + 450 * cos(pi * x / 500)"'
    )
    case = load_case(path)
    (patch,) = build_patches(build_mesh_tree(case, build_site(case)), 0, has_faces=False)
    (plan,) = plan_ghosts(Communicator(), [patch], CORNER, NEAR, [CELL, CORNER], None)
    good = patch.owned(CORNER).ravel().copy()
    good[plan.copy.targets - LEAD] = True

    in_chunks = np.pad(patch.chunks((CELL,)).repeat(CHUNK, axis=2), [(0, 0), (0, 0), (PAD, PAD)])
    k, j, i = np.nonzero(in_chunks & patch.owned(CELL) & ~patch.wet(CELL))
    assert len(k) > 0
    for dk, dj, di in np.ndindex(2, 2, 2):
        assert good.reshape(patch.window.shape)[k + dk, j + dj, i + di].all()

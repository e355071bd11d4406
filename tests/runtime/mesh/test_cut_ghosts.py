import numpy as np


def test_a_steep_hill_on_a_periodic_side_acts_as_in_the_middle(run_case):
    """Rows of 20 cells end inside a chunk, so kernels also run on the small cells among the ghosts."""

    def w_round(distance):
        hill = f"terrain.formula=max(0, 1200 * exp(-(({distance})**2 + y**2) / 3e5) - 2)"
        mesh = ["domain.size=[2000, 2000, 2400]", "domain.spacing=100"]
        return run_case(*mesh, hill, "atmosphere.wind=[10, 4]", "time.duration=20")["w"][-1, :, :, :-1].filled(0)

    middle = w_round("x")
    np.testing.assert_allclose(np.roll(w_round("abs(x) - 1000"), 10, axis=2), middle, atol=1e-3)
    assert abs(middle).max() > 5

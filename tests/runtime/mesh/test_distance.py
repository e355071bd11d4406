import numpy as np
import pytest

from runtime.mesh.distance import GroundDistance


def test_a_slope_is_nearer_than_the_ground_below():
    j, i = np.indices((41, 41))
    distance = GroundDistance(1.5 * 10 * i + 0.5 * 20 * j, 20, 10, (False, False))
    y, x, above = np.random.default_rng(0).uniform([300, 150, -30], [500, 250, 60], (200, 3)).T
    assert distance(1.5 * x + 0.5 * y + above, y, x) == pytest.approx(above / np.sqrt(1 + 1.5**2 + 0.5**2), abs=1e-6)


@pytest.mark.parametrize("is_periodic", [False, True])
def test_a_cliff_is_felt_beside_it_and_across_a_periodic_side(is_periodic):
    heights = np.zeros((2, 41))
    heights[:, 1:4] = 200
    distance = GroundDistance(heights, 10, 10, (True, is_periodic))
    found = distance(np.array([100.0, 100.0]), np.zeros(2), np.array([65.0, 380.0]))
    # Each face leans by one cell in 200 m.
    lean = 200 / np.hypot(200, 10)
    assert found == pytest.approx([30 * lean, 25 * lean if is_periodic else 100], rel=1e-3)

import numpy as np
import pytest

FOREST = ("parameters.leaf_drag=1e-3", "atmosphere.brunt_vaisala=0", "sponge.enabled=false")


@pytest.mark.slow
def test_wind_in_a_level_forest_decays_as_the_drag_law_says(run_ridge):
    result = run_ridge(*FOREST, 'terrain.formula="130"', "parameters.tree_height=420", "time.duration=200")
    fine = result["level_1"]
    z, wind = fine["zn"][:], fine["u"][-1, :, 0, 3]
    np.testing.assert_allclose(wind[(z > 130) & (z < 550)], 10 / (1 + 1e-3 * 10 * 200), rtol=2e-3)
    np.testing.assert_allclose(wind[z > 550], 10, rtol=1e-4)


def test_the_forest_follows_the_ground(run_ridge):
    brief = (*FOREST, "parameters.tree_height=300", "time.duration=2", "time.step=0.25")
    forested, bare = (run_ridge(*brief, *more)["level_1"] for more in ((), ("parameters.leaf_drag=0",)))
    above_ground = bare["zn"][:][:, None] - bare["terrain"][0]
    u, w = (bare[name][-1, :, 0] for name in "uw")
    slowing = (u - forested["u"][-1, :, 0]) / (1e-3 * np.ma.hypot(u, w) * u * 2)
    assert np.ma.median(slowing[(above_ground > 0) & (above_ground < 240)]) > 0.9
    assert slowing[(above_ground > 100) & (above_ground < 240)].min() > 0.5
    assert abs(slowing[above_ground > 360]).max() < 0.3

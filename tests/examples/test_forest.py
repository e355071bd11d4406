import numpy as np
import pytest


@pytest.mark.slow
def test_the_wind_decays_under_each_stand_as_the_drag_law_says(run_example):
    """In a section across the wind, each column is on its own: v = v₀ / (1 + c v₀ t)."""
    section = "domain.size=[1280, 20, 400]", "domain.boundaries='periodic'", "terrain.height=0"
    result = run_example("forest", *section, "atmosphere.wind=[0, 10]", "physics.turbulence='none'", "time.duration=30")
    wind, x = result["v"][-1, :, 0], list(result["xn"][:])
    for place, height in ((-320, 30), (-40, 0), (240, 18)):
        wanted = 10 / (1 + 0.6 / height * 10 * 30) if height else 10
        assert np.allclose(wind[:2, x.index(place)], wanted, rtol=2e-3)
    assert np.allclose(wind[4:], 10, rtol=1e-4)

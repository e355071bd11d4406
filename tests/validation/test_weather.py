"""Coarse versions of the experiments with heated and cooled ground, and of the windstorm."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from validation.bench import Bench
from validation.experiments import boulder, convection, gabls1, slope_flow

pytestmark = pytest.mark.slow


def coarse(folder, *changes, data=None):
    return Bench(folder, changes=changes, data=data, threads=1)


def test_gabls1_has_the_jet_and_the_stress_of_the_large_eddy_simulations(tmp_path):
    values = gabls1.own_figures(coarse(tmp_path, "domain.spacing=[2000, 2000, 20]").run(gabls1.CASE))
    assert values["jet"] == pytest.approx(9.55, abs=0.4)
    assert 150 <= values["jet_height"] <= 220
    assert values["friction"] == pytest.approx(0.27, abs=0.035)


def test_prandtls_slope_flow(tmp_path):
    values = slope_flow.measure(coarse(tmp_path, "domain.spacing=10", "domain.size=[1400, 10, 680]"), Figure())
    assert values == pytest.approx({"speed": 1, "height": 1}, abs=0.2)


def test_a_convective_layer_deepens_by_the_mixed_layer_law(tmp_path):
    values = convection.measure(coarse(tmp_path, "domain.spacing=100", "domain.size=[2400, 2400, 1400]"), Figure())
    assert values["depth"] == pytest.approx(1, abs=0.15)
    assert values["variance"] == pytest.approx(0.4, abs=0.15)


def test_the_boulder_windstorm_is_as_strong_as_in_cm1(tmp_path, shared):
    changes = ("domain.spacing=[2000, 2000, 250]", "domain.size=[220000, 2000, 25000]", "time.duration=4200")
    values = boulder.measure(coarse(tmp_path, *changes, data=shared / "field"), Figure())
    assert values["strongest"] == pytest.approx(32.1, rel=0.2)


def test_the_wave_breaks_only_over_a_ridge_that_is_high_enough(tmp_path):
    """Over this shape it overturns from N h / U = 0.85 (Miles and Huppert 1969). Here that is 1.2, and then 0.3."""
    bench = coarse(tmp_path, "domain.spacing=[2000, 2000, 500]", "domain.size=[200000, 2000, 22000]")
    high, low = (
        boulder.storm_figures(
            bench.run("cases/windstorm.toml", f"terrain.formula={height} / (1 + (x / 10000)**2)"), (3000, 10000)
        )
        for height in (2000, 500)
    )
    assert high["least_aloft"] < 0 < low["least_aloft"]
    assert high["strongest"] > 2 * 20 > low["strongest"]


def test_air_drains_down_the_valleys_sides_and_pools(tmp_path):
    result = coarse(tmp_path, "domain.size=[6000, 50, 1000]").run("cases/valley_night.toml")
    x, u = result.read("xn"), result.read("u_agl", -1, 0, 0)
    assert (-np.sign(x) * u)[(abs(x) > 1300) & (abs(x) < 2300)].min() > 0.1
    cooling = result.section("theta", 0) - result.section("theta")
    assert 0.5 < np.nanmax(cooling) < 8 * (1 - np.exp(-10800 / 7200))

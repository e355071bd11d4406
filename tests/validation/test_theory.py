import numpy as np
import pytest

from validation import theory
from validation.experiments.convergence import fitted_order
from validation.experiments.hills import lee_crests


def test_ridge_drag_has_the_published_limits():
    assert theory.ridge_drag(1) == pytest.approx(0.458, abs=5e-4)
    assert theory.ridge_drag(30) == pytest.approx(1, abs=1e-3)


def test_steady_waves_over_the_rippled_ridge_are_the_published_ones():
    x, z = np.arange(-50000, 50000, 100.0), np.array([2000.0])
    ground = 250 * np.exp(-((x / 5000) ** 2)) * np.cos(np.pi * x / 4000) ** 2
    w = theory.steady_waves(ground, 100, 10, 0.01, z) * theory.density_scaling(z, 0.01, 288)
    assert [w.max(), w.min()] == pytest.approx([0.140, -0.494], abs=4e-3)


def test_started_waves_become_steady_ones_before_the_lid_answers():
    x = np.arange(-100000, 100000, 500.0)
    ground = np.exp(-((x / 1500) ** 2))
    started = theory.started_waves(ground[None], 500, 50000, (10, 0), 0.01, 1000, 6000)[0]
    steady = theory.steady_waves(ground, 500, 10, 0.01, np.array([1000.0]))[0]
    assert abs(started - steady)[abs(x) < 5000].max() < 0.03 * abs(steady).max()


def test_stratified_air_is_hydrostatic():
    z = np.linspace(0, 10000, 1001)
    _, pressure, density = theory.stratified_air(z, 0.02, 290)
    assert np.gradient(pressure, z, edge_order=2) == pytest.approx(-theory.GRAVITY * density, rel=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3.3])
def test_the_fit_finds_the_order_when_the_finest_run_has_an_error_too(order):
    spacings = np.array([400.0, 250, 200])
    assert fitted_order(spacings, 3e-9 * (spacings**order - 100**order), 100) == pytest.approx(order, abs=1e-3)


def test_crests_are_found_between_points():
    x = np.arange(-10000, 20000, 400.0)
    assert lee_crests(x, np.cos(2 * np.pi * (x - 2500) / 6300)) == pytest.approx([2.5, 8.8, 15.1], abs=0.01)

"""Coarse versions of the experiments. The bounds allow for the larger cells."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from validation import theory
from validation.bench import DEFAULT, Bench
from validation.experiments import EXPERIMENTS, hills, linear_theory, ridge_drag, rough_terrain
from validation.result import percent_error

RIDGE = ("domain.size=[24000, 200, 8000]",)


@pytest.fixture
def measure(tmp_path):
    def measured(name, *changes):
        values = EXPERIMENTS[name].measure(Bench(tmp_path, changes=changes, threads=1), Figure())
        assert values.keys() == EXPERIMENTS[name].checks[DEFAULT].keys()
        print(name, values)
        return values

    return measured


def test_density_current(measure):
    values = measure("density_current", "domain.spacing=200", "domain.size=[40000, 200, 6400]")
    assert values["front"] == pytest.approx(15537, abs=900)
    assert values["theta_min"] == pytest.approx(-9.77, abs=1.5)
    assert values["asymmetry"] < 0.01


def test_thermal(measure):
    values = measure("thermal", "domain.spacing=200", "domain.size=[20000, 200, 10000]")
    assert [values["w_max"], values["w_min"]] == pytest.approx([14.54, -8.58], rel=0.15)


def test_gravity_wave(measure):
    values = measure("gravity_wave", "domain.spacing=1000", "domain.size=[300000, 1000, 10000]")
    assert [values["theta_max"], values["theta_min"]] == pytest.approx([2.8, -1.5], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "published", "changes"),
    [
        ("nonhydrostatic", 0.458, ("domain.spacing=250", "domain.size=[40000, 250, 12000]", "time.duration=3000")),
        ("hydrostatic", 0.992, ("domain.spacing=[2500, 2500, 400]", "domain.size=[320000, 2500, 16000]")),
    ],
)
def test_ridge_drag(tmp_path, kind, published, changes):
    result = Bench(tmp_path, threads=1).run(ridge_drag.CASES[kind], *changes)
    assert ridge_drag.settled(ridge_drag.scaled_drag(result)) == pytest.approx(published, rel=0.12)


def test_rippled_ridge(measure):
    values = measure("rippled_ridge", "domain.spacing=400", "domain.size=[60000, 400, 16000]", "time.duration=4000")
    assert values["low_w_min"] == pytest.approx(-0.494, rel=0.15)
    assert values["low_error"] < 25


@pytest.mark.slow
def test_inversion(measure):
    values = measure("inversion", "time.duration=1500")
    assert values["aloft"] < 3e-4
    assert values["double"] < 1e-6


def test_potential_flow(measure):
    values = measure("potential_flow", "domain.spacing=200", "time.duration=200")
    assert values["windward"] < 30
    assert values["above"] == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_the_flow_does_not_part_from_a_hemisphere_five_cells_high(tmp_path):
    """With cells of 133 m, the first lee updraught is 2.9 m/s. A false wake leaves 1."""
    smaller = ("domain.size=[14400, 7200, 6000]", "sponge.bottom=3500", "sponge.timescale=150", "time.duration=1000")
    result = Bench(tmp_path, threads=1).run(hills.HEMISPHERE_CASE, *smaller)
    x, w = result.read("xn"), result.plane("w", 800)
    assert w[len(w) // 2, (x > 2400) & (x < 5000)].max() == pytest.approx(2.9, rel=0.2)


@pytest.mark.parametrize("wind", [[10, 0], [-6, 8]])
def test_linear_theory(tmp_path, wind):
    result = Bench(tmp_path, threads=1).run(linear_theory.CASE, "domain.spacing=400", f"atmosphere.wind={wind}")
    for height in linear_theory.HEIGHTS:
        assert percent_error(*linear_theory.model_and_theory(result, height)) < 25


def test_the_wind_goes_round_the_hill_before_sound_could_have_turned_it(tmp_path):
    """In three seconds sound travels 1 km."""
    result = Bench(tmp_path, threads=1).run(linear_theory.CASE, *RIDGE, "time.duration=3")
    for height in linear_theory.HEIGHTS:
        assert percent_error(*linear_theory.model_and_theory(result, height)) < 8


@pytest.mark.parametrize("cells", [0, 0.25, 0.5, 0.75])
def test_waves_follow_theory_wherever_the_ground_cuts_the_cells(tmp_path, cells):
    lift = 200 * cells
    result = Bench(tmp_path, threads=1).run(linear_theory.CASE, *RIDGE, f"terrain.offset={lift}")
    ground, height = result.read("terrain")[:1, :-1] - lift, 800 - lift
    exact = theory.started_waves(ground, 200, 8000 - lift, (10, 0), 0.01, height, 900)
    assert percent_error(result.plane("w", 800)[:1, :-1], exact * theory.density_scaling(height, 0.01, 300)) < 4.6


@pytest.mark.parametrize("kind", rough_terrain.KINDS)
@pytest.mark.slow
def test_rough_terrain_reaches_the_model_unsmoothed_and_runs(tmp_path, kind):
    bench = Bench(tmp_path, changes=("domain.size=[1600, 1600, 2400]", "time.duration=60"), threads=1)
    result = bench.run(rough_terrain.CASE, *rough_terrain.as_file(bench, kind))
    np.testing.assert_allclose(result.read("terrain"), 100 + 100 * rough_terrain.random_ground(kind, 16), atol=2e-3)
    assert result.peak_wind < 80


@pytest.mark.slow
def test_front(measure):
    values = measure("front", "domain.spacing=[1500, 1500, 500]", "time.duration=3600")
    assert [name for name, check in EXPERIMENTS["front"].checks[DEFAULT].items() if not check.met(values[name])] == []


@pytest.mark.slow
def test_moist_ridge(measure):
    values = measure("moist_ridge", "domain.spacing=[1250, 1250, 312.5]", "domain.size=[160000, 1250, 15000]")
    checks = EXPERIMENTS["moist_ridge"].checks[DEFAULT]
    # Larger cells thin the cloud at the crest, so the peak is not compared with that of CM1's smaller ones.
    assert [name for name, check in checks.items() if name != "peak" and not check.met(values[name])] == []

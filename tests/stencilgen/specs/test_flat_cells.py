"""Sound and mixing that are implicit in the vertical."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf

import runtime
from benchmarks.workers.steps import Stepper
from runtime.mesh import build
from runtime.mesh.grid import CELL, CORNER

RIDGE = """
[domain]
size = [6400, 200, 2000]
spacing = [200, 200, 20]
[terrain]
formula = "100 / (1 + (x / 800)**2)"
[atmosphere]
wind = [10, 0]
[time]
duration = 300
"""
PLATE = """
[domain]
size = [8000, 1000, 600]
spacing = [1000, 1000, 5]
[surface]
condition = "no-slip"
[atmosphere]
wind = [5, 0]
brunt_vaisala = 0
[physics]
turbulence = "constant"
viscosity = 10
[sponge]
enabled = false
[time]
duration = 600
step = 10
"""


@pytest.fixture
def stepper_of(tmp_path):
    def make(*changes):
        (path := tmp_path / "ridge.toml").write_text(RIDGE)
        return Stepper(runtime.load_case(path, changes), threads=1)

    return make


def test_the_width_of_flat_cells_sets_the_substep(stepper_of):
    cubes, flat = stepper_of("domain.spacing=200"), stepper_of()
    assert flat.limits.substep == pytest.approx(cubes.limits.substep, rel=0.01)


def test_slopes_above_45_degrees_keep_explicit_sound(stepper_of):
    assert stepper_of('terrain.formula="900 / (1 + (x / 300)**2)"').limits.substep < 20 / 340


@pytest.mark.parametrize("ground", ["free-slip", pytest.param("log-law", marks=pytest.mark.slow)])
def test_the_flow_is_that_of_explicit_steps_and_keeps_its_mass(run_case, monkeypatch, ground):
    implicit = run_case(f'surface.condition="{ground}"', text=RIDGE)
    monkeypatch.setattr(build, "_LEAST_FLATNESS", np.inf)
    explicit = run_case(f'surface.condition="{ground}"', text=RIDGE)
    for name in ("u", "w"):
        ours, theirs = implicit[name][-1], explicit[name][-1]
        assert 0 < (ours - theirs).std() < 0.02 * theirs.std()
    assert implicit["mass"][-1] == pytest.approx(implicit["mass"][0], rel=1e-9)


def test_wind_over_a_plate_follows_stokes_with_steps_eight_times_the_explicit_limit(run_case):
    result = run_case(text=PLATE)
    depth = 2 * np.sqrt(10 * 600)
    np.testing.assert_allclose(result["u"][-1, :, 0, 0], 5 * erf(result["zn"][:] / depth), atol=0.05)


@pytest.mark.slow
def test_a_uniform_tracer_stays_uniform(run_case):
    spec = Path(__file__).parents[3] / "examples" / "pollutant.py"
    changes = [f'physics.equations="{spec}"', "parameters.emission=0", "parameters.background=1", "time.duration=60"]
    warming = 'atmosphere.theta_perturbation="3 * exp(-(x / 500)**2 - ((z - 500) / 40)**2)"'
    assert abs(run_case(*changes, warming, text=RIDGE)["smoke"][-1] - 1).max() < 3e-6


@pytest.mark.parametrize("flatness", [3, 10])
def test_sound_does_not_grow_over_rough_ground(stepper_of, flatness):
    rough = 'terrain.formula="200 + 120 * sin(x / 97) * cos(y / 83) + 60 * sin(x * y / 31)"'
    mesh = ["domain.size=[2400, 2400, 1000]", f"domain.spacing=[200, 200, {200 / flatness}]"]
    (stepper := stepper_of(*mesh, "atmosphere.wind=[0, 0]", rough)).advance(1)
    solver, (level,) = stepper.solver, stepper.solver.levels
    assert solver.parameters["has_implicit_sound"] and stepper.plan.ground.steepest > 0.4
    air, layers = level.patch.computed(CELL), range(level.patch.window.shape[0])
    noise = air * np.random.default_rng(0).normal(size=air.shape)
    level.write("p_prime", noise)
    level.write("rho_prime", noise / 340**2)
    solver.exchange.written(["p_prime", "rho_prime"], 0)
    solver.run(solver.manifest.diagnose)
    sizes = [noise[air].std()]
    for _ in range(2):
        stepper.advance(12)
        sizes.append(level.read("p_prime", layers)[air].std())
    # Chequered patterns push no corner, and fade only slowly.
    assert sizes[2] < sizes[1] < sizes[0] / 3


def test_what_borrowed_arrays_hold_under_the_ground_moves_no_air(stepper_of):
    winds = []
    for stale in (0, 1e4):
        stepper = stepper_of(
            'terrain.formula="500 / (1 + (x / 800)**2)"', "domain.spacing=[200, 200, 100]", 'domain.boundaries="open"'
        )
        solver, (level,) = stepper.solver, stepper.solver.levels
        layers = range(level.patch.window.shape[0])
        for name in ("carrier_x", "carrier_y", "carrier_z"):
            level.write(name, np.where(level.patch.wet(CORNER), level.read(name, layers), stale))
        solver.run(["momentum_rate"])
        winds.append(level.read("momentum_x_rate", layers)[level.patch.computed(CORNER)])
    assert abs(winds[0]).max() > 0
    np.testing.assert_array_equal(*winds)


@pytest.mark.slow
def test_strong_mixing_does_not_drive_the_wind_along_abrupt_ground(run_case):
    result = run_case(
        "domain.size=[3200, 3200, 1500]",
        "domain.spacing=[400, 400, 20]",
        'terrain.formula="300 + 170 * sin(x * pi / 800) * cos(y * pi / 800 + 0.4) + 40 * sin(x * y / 31)"',
        'surface.condition="log-law"',
        "atmosphere.wind=[25, 25]",
        "atmosphere.brunt_vaisala=0",
        "time.duration=60",
        text=RIDGE,
    )
    # Potential flow round a cylinder is at most twice as fast as the wind.
    assert np.sqrt(sum(result[name][-1] ** 2 for name in "uvw")).max() < 2 * np.hypot(25, 25)

import netCDF4
import numpy as np
import pytest
import sympy

import runtime
from runtime.communicator import Communicator
from runtime.driver.plan import build_solver, plan_run
from runtime.errors import InputError
from runtime.mesh.grid import CORNER
from stencilgen.language import CENTRE, Field
from stencilgen.language.nodes import Named, rewrite
from stencilgen.language.symbols import substep
from stencilgen.specs import asselin

RIDGE = """
[domain]
size = [16000, 400, 8000]
spacing = 400
[terrain]
formula = "max(0, 500 - x * x / 2000)"
[atmosphere]
wind = [10, 0]
[numerics]
scheme = "leapfrog"
[time]
duration = 60
"""
FLAT = ('terrain.formula="0"', "domain.levels=2", "domain.refine=[{level=2, box=[[-900, 900], [0, 0], [0, 2500]]}]")


def levels(result):
    return [group for group in (result, *result.groups.values()) if "w" in group.variables]


def test_value_and_trend_step_as_the_textbook_filtered_leapfrog():
    field, length = Field("swing", CENTRE, "1"), 0.3
    step = asselin.leap(field, sympy.cos(field))
    plain = [rewrite(value, lambda node: node.args[0] if isinstance(node, Named) else None) for value in step.values()]
    leap = sympy.lambdify([field, asselin.trend_of(field), substep], plain)
    older, now, state = 0.2, 0.5, (0.5, 1.0)
    for _ in range(10):
        newest = older + 2 * length * np.cos(now)
        older, now = now + 0.1 * (older - 2 * now + newest), newest
        state = leap(*state, length)
        assert state == pytest.approx((now, (now - older) / length))


@pytest.mark.slow
def test_waves_over_a_low_ridge_follow_linear_theory(run_case):
    wind, frequency, height, seconds, z = 10, 0.01, 6400, 600, 800
    ridge = ('terrain.formula="10 * exp(-(x / 1500)**2)"', "domain.size=[16000, 200, 6400]", "domain.spacing=200")
    result = run_case(*ridge, f"time.duration={seconds}", "sponge.enabled=false", text=RIDGE)
    ground = result["terrain"][0, :-1]
    k = 2 * np.pi * np.fft.rfftfreq(len(ground), 200)[1:]
    m, s = np.arange(1, 400)[:, None] * np.pi / height, wind * k
    omega = frequency * k / np.hypot(m, k)
    ringing = 1 - np.exp(-1j * s * seconds) * (np.cos(omega * seconds) + 1j * s / omega * np.sin(omega * seconds))
    modes = omega**2 / (omega**2 - s**2) * 2 / height * m / (m**2 + k**2) * ringing * np.sin(m * z)
    spectrum = 1j * s * np.fft.rfft(ground)[1:] * (np.sinh(k * (height - z)) / np.sinh(k * height) - modes.sum(axis=0))
    expected = np.fft.irfft([0, *spectrum]) * np.exp(z / 22000)  # Waves grow as the air thins.
    assert np.linalg.norm(result["w"][-1, z // 200, 0, :-1] - expected) < 0.1 * np.linalg.norm(expected)


def test_flow_round_a_hemisphere_keeps_its_mass_and_its_symmetry(run_case):
    result = run_case("numerics.scheme=leapfrog", "time.duration=60")
    w = result["w"][-1]
    assert 2 < w.max() < 12
    assert abs(w - w[:, ::-1]).max() < 1e-3
    assert abs(result["mass"][-1] / result["mass"][0] - 1) < 1e-9


@pytest.mark.parametrize(("condition", "speed"), [("free-slip", 10), ("no-slip", 0)])
def test_the_surface_condition_holds_at_the_ground_and_not_at_the_lid(run_case, condition, speed):
    u = run_case(FLAT[0], f"surface.condition={condition}", text=RIDGE)["u"][-1]
    assert u[0].data == pytest.approx(speed, abs=1e-4)
    assert u[-1].data == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize(
    ("precision", "drift"), [("single", 1e-9), pytest.param("double", 1e-14, marks=pytest.mark.slow)]
)
def test_fine_fluxes_replace_coarse_ones(run_case, precision, drift):
    result = run_case("domain.levels=2", f"numerics.precision={precision}", text=RIDGE)
    assert len(levels(result)) == 3
    assert abs(result["mass"][-1] / result["mass"][0] - 1) < drift


def test_air_at_rest_stays_at_rest_across_levels(run_case):
    for level in levels(run_case("domain.levels=2", "atmosphere.wind=[0, 0]", text=RIDGE)):
        assert max(abs(level[name][-1]).max() for name in "uw") < 1e-6


def test_a_uniform_wind_stays_uniform_across_levels(run_case):
    found = levels(run_case(*FLAT, text=RIDGE))
    assert len(found) == 3
    for level in found:
        assert max(abs(level["u"][-1] - 10).max(), abs(level["w"][-1]).max()) < 1e-4


@pytest.mark.slow
def test_a_restart_on_a_refined_mesh_changes_no_bit(run_case, tmp_path):
    changes = ("domain.levels=2", "output.interval=10")
    whole = run_case(*changes, "time.duration=20", text=RIDGE)
    path = tmp_path / "halves.toml"
    path.write_text(RIDGE)
    for duration in (10, 20):
        case = runtime.load_case(path, (*changes, f"time.duration={duration}"))
        output = runtime.simulate(case, path.with_suffix(".nc"), threads=1, quiet=True, restart=duration == 20)
    with netCDF4.Dataset(output) as halves:
        for first, second in zip(levels(whole), levels(halves), strict=True):
            for name in ("u", "w", "p_prime", "rho_prime", "tke"):
                np.testing.assert_array_equal(first[name][-1].filled(0), second[name][-1].filled(0))


def test_time_step_is_the_leapfrog_step(run_case):
    """The filter damps the sound of the start in proportion to the step, which shows what the step was."""
    runs = [run_case(f"time.step={step}", "time.duration=4", text=RIDGE) for step in (0.4, 0.2, 0.1)]
    coarse, middle, fine = (run["p_prime"][-1] for run in runs)
    assert abs(coarse - middle).max() > 1.5 * abs(middle - fine).max() > 0
    with pytest.raises(InputError, match=r"time.step.*0\.4\d+ s that sound sets"):
        run_case("time.step=0.6", text=RIDGE)


def test_open_sides_let_out_what_they_let_in(run_case):
    result = run_case("domain.boundaries=open", text=RIDGE)
    assert abs(result["mass"][-1] / result["mass"][0] - 1) < 1e-8


def test_the_log_law_is_refused(run_case):
    with pytest.raises(InputError, match=r"surface.condition.*split-explicit"):
        run_case("surface.condition=log-law", text=RIDGE)


@pytest.mark.parametrize(("ground", "warned"), [("500 + 400 * sin(x / 200)", True), ("max(0, 900 - abs(x))", False)])
def test_rough_ground_is_warned_of(tmp_path, capsys, ground, warned):
    path = tmp_path / "case.toml"
    path.write_text(RIDGE)
    case = runtime.load_case(path, [f'terrain.formula="{ground}"', "time.duration=0"])
    runtime.simulate(case, tmp_path / "case.nc", threads=1)
    assert ('numerics.scheme = "split-explicit"' in "".join(capsys.readouterr())) == warned


def test_no_wind_is_predicted_inside_the_hill(tmp_path):
    """Nothing holds such a wind down: it would overflow, and get past the closed faces as NaN."""
    (tmp_path / "ridge.toml").write_text(RIDGE)
    case = runtime.load_case(tmp_path / "ridge.toml", ['terrain.formula="max(0, 1500 - x * x / 3000)"'])
    solver = build_solver(plan_run(case, Communicator(), print), Communicator(), "cpu", 1)
    solver.step(0, 20, 0.4)
    level = solver.levels[0]
    buried = level.patch.swept(CORNER) & ~level.patch.wet(CORNER)
    momentum = abs(level.read("momentum_x", range(len(buried))))
    assert buried.sum() > 3
    assert momentum[buried].max() == 0 < momentum.max()

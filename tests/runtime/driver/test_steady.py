import shutil

import netCDF4
import numpy as np
import pytest

import runtime
from runtime.errors import InputError
from runtime.output import steadiness

RIDGE = """
[domain]
size = [2000, 50]
ground_spacing = 50
[terrain]
formula = "60 * exp(-(x / 300)**2)"
[atmosphere]
wind_speed = 9
wind_direction = 270
wind_height = 10
brunt_vaisala = 0
[time]
steady = true
[output]
masts = [{name = "top", position = [0, 0], heights = [10]}]
"""


def top_of_map(result):
    level = list(result.groups.values())[-1]
    return float(level["u_agl"][-1, 0, 0, np.flatnonzero(level["xn"][:] == 0)[0]])


@pytest.mark.slow
def test_the_answer_is_that_of_a_long_run_with_true_sound_and_one_step_for_all(run_case):
    steady = run_case(text=RIDGE)
    plain = run_case("time.steady=false", "physics.turbulence=rans", "time.duration=1500", text=RIDGE)
    assert steady.steady_reached == 1
    assert abs(steady["u_agl"][-1] - plain["u_agl"][-1]).max() < 0.1
    assert steady["mast_time"][-1] == steady["time"][-1]
    assert steady["u_mast"][0, -1] == pytest.approx(top_of_map(steady), rel=1e-5)


def test_a_run_that_reaches_its_limit_says_so_even_if_quiet(run_case, capsys):
    result = run_case("time.duration=50", text=RIDGE)
    assert (result.steady_reached, result["time"][-1]) == (0, 50)
    assert "not reached" in result.steady_comment
    assert "time.duration above 50 s" in capsys.readouterr().err


def test_a_flow_that_does_not_settle_ends_with_its_mean(run_case, monkeypatch):
    """Averaging is made to start at once, so that the flow still changes under it."""
    monkeypatch.setattr(steadiness._History, "has_stalled", True)
    seen, solvers, layer, add = [], [], range(11, 12), steadiness.Steadiness._add_to_mean

    def watched(self, wind, count):
        seen.append(self._solver.levels[-1].read("momentum_x", layer))
        solvers.append(self._solver)
        add(self, wind, count)

    monkeypatch.setattr(steadiness.Steadiness, "_add_to_mean", watched)
    result = run_case("time.duration=300", text=RIDGE)
    samples = np.array(seen)
    assert len(samples) > 8 and "mean" in result.steady_comment
    assert abs(samples[-1] - samples.mean(axis=0)).max() > 1e-3
    inside = np.s_[..., 5:-12]
    assert solvers[0].levels[-1].read("momentum_x", layer)[inside] == pytest.approx(
        samples.mean(axis=0)[inside], abs=1e-5
    )
    assert result["u_mast"][0, -1] == pytest.approx(top_of_map(result), rel=1e-5)


@pytest.mark.slow
def test_a_restart_takes_the_same_steps_to_the_same_end(tmp_path):
    (tmp_path / "ridge.toml").write_text(RIDGE)

    def run(name, *changes, restart=False):
        case = runtime.load_case(tmp_path / "ridge.toml", changes)
        return runtime.simulate(case, tmp_path / name, threads=1, quiet=True, restart=restart)

    whole = run("whole.nc")
    run("parts.nc", "time.duration=180")
    parts = shutil.copy(run("parts.nc", restart=True), tmp_path / "kept.nc")
    again = run("parts.nc", restart=True)
    with netCDF4.Dataset(whole) as first, netCDF4.Dataset(parts) as second, netCDF4.Dataset(again) as third:
        assert first["time"][-1] == second["time"][-1] == third["time"][-1] > 180
        assert np.array_equal(first["u"][-1], second["u"][-1])
        assert second.steady_reached == third.steady_reached == 1


def test_the_case_in_the_file_gives_the_same_mesh(run_case, tmp_path):
    first = run_case("time.duration=0", text=RIDGE)
    second = run_case(text=first.case)
    assert np.array_equal(first["xn"][:], second["xn"][:]) and np.array_equal(first["zn"][:], second["zn"][:])


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ("domain.levels=2", "domain.levels"),
        ("domain.size=[100]", "domain.size"),
        ("atmosphere.wind_height=0.02", "atmosphere.wind_height"),
        ("numerics.scheme=leapfrog", "time.steady"),
        ("numerics.sound_speed=12", "numerics.sound_speed"),
        ("output.mean_from=10", "output.mean_from"),
        ("surface.roughness='0.1 m'", "surface.roughness"),
        ("surface.roughness=missing.tif", "surface.roughness"),
        ("time.steady=false", "time.duration"),
    ],
)
def test_settings_that_cannot_work_are_refused_by_key(run_case, change, key):
    with pytest.raises(InputError, match=f"toml: {key}: "):
        run_case(change, text=RIDGE)

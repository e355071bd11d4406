"""Warm rain against theory, on sections. The runs share one set of kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import runtime
from runtime.device.kernels import find_kernels
from runtime.errors import InputError
from runtime.output.transfer import variables_of

CASE = """
[domain]
size = [16000, 500, 8000]
spacing = 500
cube = 4
[atmosphere]
theta = 295
humidity = 0.98
[physics]
moisture = "warm-rain"
[time]
duration = 600
[output]
interval = 300
"""
#: Rain forms at once over a steep hill, and falls through a box of fine cells and two more levels.
RAINY = (
    "terrain.shape=cosine",
    "terrain.height=1200",
    "terrain.radius=2000",
    "atmosphere.wind=[12, 0]",
    "domain.levels=2",
    "domain.refine=[{level = 2, box = [[-2500, -2000], [-250, 250], [3100, 3200]]}]",
    "parameters.autoconversion_threshold=0",
)
COLUMN = ("domain.size=[2000, 500, 8000]", "sponge.enabled=false")


def saturation(temperature, pressure, humidity=1):
    """Buck (1981), which is within 0.3 % of the model's formula in these tests."""
    celsius = temperature - 273.15
    vapour = humidity * 611.21 * np.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))
    return 0.622 * vapour / (pressure - vapour)


def air(result, record):
    """Temperature and pressure on the coarsest level, for N = 0.01 /s."""
    height, growth = result["z"][:, None, None], 1e-4 / 9.81
    exner = 1 + 9.81 / (1004.5 * 295 * growth) * np.expm1(-growth * height)
    pressure = 1e5 * exner**3.5 + result["p_prime"][record]
    return result["theta"][record] * (pressure / 1e5) ** (2 / 7), pressure


def contents(path):
    with netCDF4.Dataset(path) as file:
        return {name: np.ma.filled(v[:], np.nan) for name, v in variables_of(file).items() if v.dtype.kind == "f"}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    path = tmp_path_factory.mktemp("rain") / "case.toml"
    path.write_text(CASE)
    return path


def run(case, name, *changes, **options):
    path = case.with_name(f"{name}.nc")
    return contents(runtime.simulate(runtime.load_case(case, changes), path, threads=1, quiet=True, **options))


@pytest.fixture(scope="module")
def rainy(case):
    return run(case, "rainy", *RAINY)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ("numerics.scheme=leapfrog", "physics.moisture"),
        ("time.steady=true", "physics.moisture"),
        ("numerics.sound_speed=110", "numerics.sound_speed"),
        ("atmosphere.humidity=95", "atmosphere.humidity"),
        ("atmosphere.brunt_vaisala=0.04", "atmosphere.humidity"),
    ],
)
def test_what_would_be_wrong_is_refused(case, change, key):
    with pytest.raises(InputError, match=f"case.toml.*{key}"):
        run(case, "refused", change)


def test_a_dry_model_has_nothing_moist_and_a_moist_one_is_shipped():
    said = []
    dry, moist = (find_kernels(model, None, said.append) for model in ("split-explicit", "warm-rain"))
    assert not said and moist.manifest.quantities.keys() - dry.manifest.quantities.keys() >= {"qv", "qc", "qr", "rain"}
    assert moist.source("single", ["push"]) == dry.source("single", ["push"])
    assert not (moist.folder / "single" / "push.cl").exists()


@pytest.mark.slow
def test_water_is_conserved_where_levels_meet_on_the_ground(case):
    box = "domain.refine=[{level = 2, box = [[-1500, -1000], [0, 0], [0, 1]]}]"
    result = run(case, "coarse", *RAINY, box, "domain.coarse_ground=true", "domain.cube=2")
    assert result["rain"][-1].sum(dtype=float) * 500**2 > 1e-3 * result["water"][0]
    assert abs(result["water"] / result["water"][0] - 1).max() < 3e-7


@pytest.mark.slow
def test_water_is_conserved_and_never_negative_on_a_refined_mesh(rainy):
    assert rainy["water"].dtype == np.float64
    assert abs(rainy["water"] / rainy["water"][0] - 1).max() < 3e-7
    fallen = rainy["rain"][-1].sum(dtype=float) * 500**2
    assert fallen > 1e-3 * rainy["water"][0]
    in_the_air = sum(rainy[f"{name}_total"][-1] for name in ("qv", "qc", "qr"))
    assert in_the_air + fallen == pytest.approx(rainy["water"][0], rel=3e-7)
    for group in ("", "level_1/", "level_2/"):
        assert all(np.nanmin(rainy[group + name]) >= 0 for name in ("qv", "qc", "qr", "rain"))


@pytest.mark.slow
def test_moist_air_at_rest_over_a_hill_stays_clear_and_at_rest(case):
    result = run(case, "rest", *RAINY[:3], "domain.levels=1")
    temperature, pressure = air(result, 0)
    low = (slice(3, 8), 0, 0)
    assert result["qv"][0][low] == pytest.approx(saturation(temperature, pressure, 0.98)[low], rel=3e-3)
    assert np.nanmax(result["level_1/qc"]) == 0
    assert np.nanmax(abs(result["level_1/w"])) < 0.02


@pytest.mark.slow
def test_cooled_air_condenses_until_it_is_saturated_and_is_warmed_by_that(case):
    cooled = ("atmosphere.theta_perturbation=-4", "atmosphere.balanced=true", "parameters.autoconversion_rate=0")
    result = run(case, "cooled", *COLUMN, *cooled, "physics.turbulence=none")
    (before, _), (after, pressure), low = air(result, 0), air(result, -1), (slice(0, 6), 0, 0)
    cloud = result["qc"][-1][low]
    assert cloud.min() > 4e-4
    assert result["qv"][-1][low] == pytest.approx(saturation(after, pressure)[low], rel=3e-3)
    # The lowest layer is not displaced as the column expands.
    warming = np.log(result["theta"][-1, 0, 0, 0] / result["theta"][0, 0, 0, 0])
    assert warming == pytest.approx(2.5e6 * cloud[0] / (1004.5 * (before + after)[0, 0, 0] / 2), rel=0.03)


@pytest.mark.slow
def test_the_weight_of_cloud_and_the_loss_of_vapour_are_carried_by_the_pressure(case):
    cooled = ("atmosphere.theta_perturbation=-4", "atmosphere.balanced=true", "parameters.autoconversion_rate=0")
    result = run(case, "heavy", *COLUMN, *cooled, "parameters.has_latent_heat=0")
    temperature, pressure = air(result, -1)
    load = (pressure / (287 * temperature) * 1.608 * result["qc"][-1])[:, 0, 0]
    unexplained = -np.diff(result["p_prime"][-1, :, 0, 0]) / (9.81 * 500)
    unexplained -= np.convolve(result["rho_prime"][-1, :, 0, 0], [0.5, 0.5], "valid")
    assert unexplained[:6] == pytest.approx(np.convolve(load, [0.5, 0.5], "valid")[:6], rel=0.05)


@pytest.mark.slow
def test_open_sides_bring_the_vapour_of_a_sounding_that_changes(case):
    levels = [(time, z, qv) for time, most in ((0, 2), (300, 4), (900, 4)) for z, qv in ((0, most), (8000, most / 20))]
    rows = "".join(f"{time},{z},{300 + z / 200},15,0,{qv}\n" for time, z, qv in levels)
    case.with_name("series.csv").write_text("time (s),z,theta,u,v,qv (g/kg)\n" + rows)
    following = (f"atmosphere.sounding={case.with_name('series.csv')}", "atmosphere.start=2024-07-18T12:00:00Z")
    result = run(case, "moistened", *following, "domain.boundaries=open", "output.interval=150")
    for record, most in ((0, 2e-3), (1, 3e-3), (4, 4e-3)):
        wanted = np.interp(result["z"], [0, 8000], [most, most / 20])
        np.testing.assert_allclose(result["qv"][record, :, 0].T / wanted, 1, atol=0.01)


@pytest.mark.slow
def test_a_restart_is_exact_and_needs_the_same_vapour(case, rainy):
    run(case, "halves", *RAINY, "time.duration=300")
    for change in ("atmosphere.humidity=0.9", "physics.moisture=none"):
        with pytest.raises(InputError, match="another moisture"):
            run(case, "halves", *RAINY[:-1], change, restart=True)
    np.testing.assert_equal(run(case, "halves", *RAINY, restart=True), rainy)


@pytest.mark.slow
def test_ranks_agree(case, rainy):
    pytest.importorskip("mpi4py")
    if not (mpiexec := shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")):
        pytest.skip("mpiexec is not installed")
    output = case.with_name("ranks.nc")
    settings = [word for change in (*RAINY, "time.duration=300") for word in ("--set", change)]
    command = [mpiexec, "-n", "2", sys.executable, "-m", "runtime.run", case, "--threads", "1", "--output", output]
    environment = os.environ | {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "OMPI_MCA_btl": "^tcp"}
    subprocess.run([*command, *settings], cwd=Path(__file__).parents[3], env=environment, check=True, timeout=600)
    ranks = contents(output)
    for name in ("qv", "qc", "qr", "rain", "level_2/qr", "level_2/rain", "w", "water"):
        np.testing.assert_allclose(ranks[name][1], rainy[name][1], atol=1e-5 * np.nanmax(rainy[name][1]), err_msg=name)


@pytest.mark.slow
def test_both_forms_of_the_substeps_carry_the_water_alike(case, rainy, monkeypatch):
    monkeypatch.setattr("runtime.stepping.solver.least_substeps", lambda *_: 0)
    result = run(case, "scalar", *RAINY, "time.duration=300")
    assert not np.array_equal(result["qv"][1], rainy["qv"][1], equal_nan=True)
    for name in ("qv", "level_1/qv", "level_2/qv"):
        np.testing.assert_allclose(result[name][1], rainy[name][1], rtol=2e-4)


OWN_SPEC = """
from stencilgen import toolkit as sg

qv, rain = sg.Field("qv", sg.CENTRE, "kg kg-1"), sg.GroundField("rain", "1")

def extend(model):
    sg.add_tracer(model, qv, initial=0.5)
    model.evolve(rain, initial=7)
    model.outputs.append(sg.Output("water", sg.qc + sg.qr, "kg kg-1", "liquid water"))
"""


@pytest.mark.slow
def test_a_user_s_names_win_and_the_rain_goes_on(case, rainy):
    case.with_name("own.py").write_text(OWN_SPEC)
    result = run(case, "own", *RAINY, f"physics.equations={case.with_name('own.py')}", "time.duration=300")
    assert np.nanmax(abs(result["qv"] - 0.5)) < 1e-4 and (result["rain"] == 7).all()
    np.testing.assert_allclose(result["built_in_rain"][1], rainy["rain"][1], rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(result["built_in_qv"][1], rainy["qv"][1], rtol=1e-3)
    np.testing.assert_allclose(result["water"][1], result["qc"][1] + result["qr"][1], atol=1e-8)
    assert result["built_in_water"][1] == pytest.approx(rainy["water"][0], rel=1e-6)


def test_a_spec_that_replaces_the_atmosphere_is_refused(case):
    spec = Path(__file__).parents[3] / "examples" / "conduction.py"
    with pytest.raises(InputError, match="replaces the atmosphere"):
        run(case, "refused", f"physics.equations={spec}")

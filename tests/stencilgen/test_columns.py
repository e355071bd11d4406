"""Stored fields, sums, sweeps and fields on the ground, over a hill and under a refined box. One model has them all."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from scipy.linalg import solve_banded

import runtime
from runtime.output.transfer import variables_of

SPEC = """
from sympy import cos, exp, pi
from stencilgen import toolkit as sg

x, y, z = sg.position
Z, dz, P = sg.Z, sg.spacing[sg.Z], lambda name, default=0: sg.Parameter(name, "1", default)
drops, mixed, nudged, wave, once, twice, below, solved = (
    sg.Field(name, sg.CENTRE, "1") for name in "drops mixed nudged wave once twice below solved".split()
)
rate = P("rate")
rain, soil = sg.GroundField("rain", "m"), sg.GroundField("soil", "1")

def build():
    model = sg.Model("columns", sg.runge_kutta)
    show = lambda name, value: model.outputs.append(sg.Output(name, value, "1", name))

    model.evolve(drops, initial=exp(-((z - 26) ** 2) / 9 - (x - 1) ** 2 / 50 - y**2 / 90))
    model.evolve(rain)
    sg.let_fall(model, drops, P("speed"), onto=rain)
    model.totals.append(sg.Total("water", [sg.volume * drops, rain]))
    show("path", sg.column_sum(drops))
    show("depth", sg.column_sum(1))

    model.evolve(mixed, initial=cos(pi * z / 32))
    sg.mix_columns(model, mixed, P("kappa"))
    model.totals.append(sg.Total("mixed_total", [sg.volume * (mixed + 1) - sg.volume]))

    # Its initial value reads a field that is evolved after it.
    model.evolve(soil, initial=sg.at_ground(nudged))
    model.add_term(soil, "cooling", -rate * (soil - sg.domain_mean(1)))
    model.evolve(nudged, initial=z + cos(pi * x / 16))
    model.add_term(nudged, "nudging", -rate * (nudged - sg.layer_mean(nudged)))
    show("level", sg.layer_mean(z))
    show("average", sg.domain_mean(nudged) + 0 * z)
    show("over_soil", soil * sg.volume / sg.larger(sg.volume, 1e-20))
    show("soil_slope", sg.mean(sg.derivative(soil, sg.X), sg.X))

    # Eight cells away, in three stored steps.
    model.evolve(wave, initial=cos(pi * x / 16))
    model.diagnose(twice, sg.shift(sg.volume * once, sg.X, 2))
    model.diagnose(once, sg.shift(sg.volume * wave, sg.X, 3) * cos(sg.time * P("omega")))
    model.add_term(wave, "far", -rate * sg.shift(sg.volume * twice, sg.X, 3))

    sg.sweep_up(model, {below: sg.shift(below, Z, -1) + sg.volume * dz}, start={below: 100})
    show("under", below)
    sg.solve_columns(model, solved, -1, 3 + z / 10, -0.5, z + x)
    show("solution", solved)
    return model
"""
FLAT = """
[domain]
size = [32, 16, 32]
spacing = 2
[physics]
equations = "{spec}"
[parameters]
speed = 2
kappa = 3
rate = 0.05
[time]
duration = 20
step = 0.5
[output]
interval = 10
"""
REFINED = [
    "terrain.shape='cosine'",
    "terrain.height=5",
    "terrain.radius=3",
    "domain.levels=2",
    "domain.cube=2",
    "domain.refine=[{level=2, box=[[5, 7], [1, 3], [23, 24]]}]",
]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("columns")
    (folder / "columns.py").write_text(SPEC)
    (folder / "case.toml").write_text(FLAT.format(spec="columns.py"))
    return folder / "case.toml"


def contents(path):
    with netCDF4.Dataset(path) as file:
        return {name: np.ma.filled(v[:], np.nan) for name, v in variables_of(file).items() if v.dtype.kind == "f"}


def run(case, name, changes, **options):
    path = case.with_name(f"{name}.nc")
    return contents(runtime.simulate(runtime.load_case(case, changes), path, threads=1, quiet=True, **options))


@pytest.fixture(scope="module")
def flat(case):
    return run(case, "flat", [])


@pytest.fixture(scope="module")
def refined(case):
    return run(case, "refined", REFINED)


def test_a_stored_field_is_up_to_date_in_every_stage(flat):
    """Eight cells is half a wave, so the wave feeds itself."""
    assert np.allclose(flat["wave"][-1], flat["wave"][0] * np.exp(1), atol=1e-5)


def test_a_sweep_adds_up_the_air_below_across_levels(refined):
    ground = refined["level_2/terrain"]
    ground = (ground[1:, 1:] + ground[1:, :-1] + ground[:-1, 1:] + ground[:-1, :-1]) / 4
    assert np.allclose(refined["level_2/depth"][0], 32 - ground, rtol=1e-6)
    assert np.allclose(refined["under"][0, -1], 100 + refined["depth"][0], rtol=1e-6)
    assert refined["depth"][0].min() < 30


def test_a_tridiagonal_solve_agrees_with_scipy(flat):
    z, x = flat["z"], flat["x"]
    bands = np.stack([np.full_like(z, -0.5), 3 + z / 10, np.full_like(z, -1)])
    assert np.allclose(flat["solution"][0, :, 3], solve_banded((1, 1), bands, z[:, None] + x), atol=1e-5)


@pytest.mark.parametrize("mesh", ["flat", "refined"])
def test_what_falls_lands_under_where_it_was_and_none_is_lost(mesh, request):
    result = request.getfixturevalue(mesh)
    assert np.allclose(result["water"], result["water"][0], rtol=3e-7, atol=0)
    assert np.allclose(result["rain"] + result["path"], result["path"][0], rtol=2e-6)
    assert np.nanmin(result["drops"]) >= 0 and result["rain"][-1].sum() > 0.85 * result["path"][0].sum()


def test_it_falls_at_its_speed(flat):
    before, after = (flat["drops"][record, :, 4, 8] for record in (0, 1))
    # The scheme's own diffusion has brought a part to the ground, so the median is compared.
    halfway = [np.interp(before.sum() / 2, np.cumsum(q[::-1]), flat["zn"][-2::-1]) for q in (before, after)]
    assert halfway[0] - halfway[1] == pytest.approx(20, abs=0.7)


def test_implicit_mixing_damps_a_wave_as_theory_says(flat, refined):
    decay = np.exp(-3 * (np.pi / 32) ** 2 * 20)
    assert np.allclose(flat["mixed"][-1], decay * flat["mixed"][0], atol=0.005)
    through_the_box = refined["mixed"][:, :, 5, 11]
    assert np.allclose(through_the_box[-1], decay * through_the_box[0], atol=0.005)
    assert abs(refined["mixed_total"] - refined["mixed_total"][0]).max() < 1e-6 * 32 * 16 * 32


def test_means_over_layers_and_the_domain(flat, refined):
    wave = np.cos(np.pi * flat["x"] / 16)
    assert np.allclose(flat["nudged"][-1], flat["z"][:, None, None] + wave * np.exp(-1), atol=1e-4)
    aloft = refined["level_2/z"] > 8
    error = (refined["level_2/level"][0] - refined["level_2/z"][:, None, None])[aloft]
    assert np.nanmax(abs(error)) < 1e-4
    air = refined["volume_fraction"]
    mean = np.nansum(air * refined["nudged"][0], dtype=float) / air.sum(dtype=float)
    assert np.nanmax(abs(refined["average"][0] / mean - 1)) < 1e-6


def test_a_field_on_the_ground_is_stepped_and_is_seen_from_the_air(flat, refined):
    wave = np.cos(np.pi * flat["x"] / 16)
    assert np.allclose(flat["soil"][-1], 1 + wave * np.exp(-1), atol=1e-5)
    soil = flat["soil"][-1]
    assert np.allclose(flat["soil_slope"][-1], (np.roll(soil, -1, 1) - np.roll(soil, 1, 1)) / 4, atol=1e-6)
    assert np.allclose(refined["over_soil"][-1, -1], refined["soil"][-1], atol=1e-5)


@pytest.mark.slow
def test_a_restart_is_exact(case, refined):
    run(case, "halves", [*REFINED, "time.duration=10"])
    for name, values in run(case, "halves", REFINED, restart=True).items():
        np.testing.assert_array_equal(values, refined[name], name)


@pytest.mark.slow
def test_ranks_agree(case, refined):
    pytest.importorskip("mpi4py")
    if not (mpiexec := shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")):
        pytest.skip("mpiexec is not installed")
    output, settings = case.with_name("ranks.nc"), [word for change in REFINED for word in ("--set", change)]
    command = [mpiexec, "-n", "3", sys.executable, "-m", "runtime.run", case, "--threads", "1", "--output", output]
    # Waiting ranks sleep, and may outnumber the cores.
    polite = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
    environment = os.environ | polite | {"OMPI_MCA_btl": "^tcp"}
    subprocess.run([*command, *settings], cwd=Path(__file__).parents[2], env=environment, check=True, timeout=300)
    for name, values in contents(output).items():
        np.testing.assert_allclose(values, refined[name], rtol=1e-6, atol=1e-7, err_msg=name)


@pytest.mark.slow
def test_the_gpu_s_schedule_agrees(case, refined, monkeypatch):
    monkeypatch.setenv("STENCILGEN_SCHEDULE", "gpu")
    for name, values in run(case, "gpu", REFINED).items():
        np.testing.assert_allclose(
            values, refined[name], rtol=1e-4, atol=1e-2 if values.ndim == 1 else 1e-5, err_msg=name
        )

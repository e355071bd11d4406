import netCDF4
import numpy as np
import pytest

import runtime

CHIMNEY = ("parameters.emission=2", "parameters.chimney_x=-3900", "parameters.chimney_z=200")
SMALL_3D = ("domain.size=[6400, 4800, 4800]", "domain.spacing=400", "domain.cube=4", "atmosphere.wind=[10, 4]")
COARSE_GROUND = (
    "domain.levels=2",
    "domain.cube=4",
    "domain.coarse_ground=true",
    "domain.refine=[{level = 2, box = [[-2000, -1100], [0, 0], [0, 1]]}]",
    "terrain.offset=37",
)
PLATEAU = ('terrain.formula="130"', "atmosphere.brunt_vaisala=0")


def levels(result):
    return [result, *result.groups.values()]


@pytest.mark.parametrize(
    "changes",
    [
        ("domain.levels=2", "domain.cube=4", "parameters.chimney_x=-2500"),
        (*SMALL_3D, "terrain.shape=hemisphere", "terrain.radius=700", "parameters.chimney_x=-2600"),
        ("physics.viscosity=100",),
        (*COARSE_GROUND, "parameters.chimney_x=-2900", "physics.viscosity=30"),
    ],
)
@pytest.mark.slow
def test_smoke_is_conserved_and_never_negative(run_ridge, changes):
    result = run_ridge(*CHIMNEY, "time.duration=300", "output.interval=100", *changes)
    np.testing.assert_allclose(result["smoke_total"][:], 2 * result["time"][:], rtol=2e-6)
    assert len(levels(result)) > 1
    for level in levels(result):
        assert level["smoke"][:].min() >= 0
    finest = levels(result)[-1]
    cut = (finest["volume_fraction"][:] < 1).filled(False)
    assert finest["smoke"][-1][cut].max() > 0.01 * result["smoke"][-1].max()


@pytest.mark.parametrize(
    "changes",
    [
        ("domain.levels=2", "domain.cube=4", "atmosphere.sounding=shear.csv"),
        (*SMALL_3D, "physics.viscosity=50"),
        (*COARSE_GROUND, "atmosphere.sounding=shear.csv"),
    ],
)
@pytest.mark.slow
def test_a_constant_mixing_ratio_stays_constant(run_ridge, tmp_path, changes):
    (tmp_path / "shear.csv").write_text("z,theta,u,v\n0,300,2,0\n130,300.4,9,0\n520,301.5,13,0\n6000,320,8,0\n")
    result = run_ridge("parameters.background=1", "time.duration=150", *changes)
    assert abs(result["w"][-1]).max() > 1
    for level in levels(result):
        assert abs(level["smoke"][-1] - 1).max() < 1e-5


def test_the_plume_spreads_as_the_gaussian_one(run_ridge):
    wind, diffusivity, height = 10, 300, 1900
    result = run_ridge(*CHIMNEY, *PLATEAU, f"parameters.chimney_z={height}", f"physics.viscosity={diffusivity}")
    column = np.argmin(abs(result["x"][:] + 100))
    variance = 2 * diffusivity * (result["x"][column] + 3900) / wind
    z, width = result["z"][1:], 200
    gaussian = 2 / (wind * width * np.sqrt(2 * np.pi * variance)) * np.exp(-((z - height) ** 2) / (2 * variance))
    error = abs(result["concentration"][-1, 1:, 0, column] - gaussian).max() / gaussian.max()
    assert error < 0.03


def test_open_sides_let_the_background_in_and_the_old_air_out(run_ridge):
    result = run_ridge(
        *PLATEAU,
        'domain.boundaries=["open", "periodic"]',
        "parameters.background=1",
        "parameters.decay_rate=1e-3",
        "time.duration=1100",
    )
    age = (result["x"][:] - result["x"][0]) / 10
    for layer in (2, 20):
        np.testing.assert_allclose(result["smoke"][-1, layer, 0], np.exp(-1e-3 * age), rtol=0.02)


@pytest.mark.slow
def test_a_restart_carries_the_smoke_on_exactly(tmp_path, together):
    path = tmp_path / "case.toml"
    path.write_text(together)

    def run(name, duration, restart=False):
        case = runtime.load_case(path, [*CHIMNEY, f"time.duration={duration}", "output.checkpoint_interval=60"])
        with netCDF4.Dataset(runtime.simulate(case, tmp_path / name, threads=1, quiet=True, restart=restart)) as result:
            return result["smoke"][-1].filled(0)

    halfway = run("parts.nc", 60)
    whole = run("whole.nc", 120)
    assert not np.array_equal(halfway, whole)
    np.testing.assert_array_equal(run("parts.nc", 120, restart=True), whole)

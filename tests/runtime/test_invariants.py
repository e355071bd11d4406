"""What a whole run must keep, whatever the accuracy of its scheme."""

import subprocess
import sys

import netCDF4
import numpy as np
import pytest

SHORT = "time.duration=40"
REFINED = ("domain.levels=2", "domain.cube=4", "time.duration=20")
SPIKES = "terrain.formula=1200 + 1100 * sin(pi * x / 600) * cos(pi * y / 800)"
FIELDS = ("u", "v", "w", "theta", "p_prime", "rho_prime", "tke")


def last(group, name):
    return np.ma.filled(group[name][-1].astype(float), np.nan)


def levels(result):
    return [result, *result.groups.values()]


def assert_alike(values, expected, tolerance=2e-4):
    np.testing.assert_allclose(values, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("changes", [(SPIKES,), REFINED], ids=["spikes", "refined"])
def test_stratified_air_stays_at_rest(run_case, changes):
    result = run_case("atmosphere.wind=[0, 0]", *changes)
    assert max(np.nanmax(abs(last(level, name))) for level in levels(result) for name in "uvw") < 1e-6


def test_a_uniform_wind_stays_uniform_across_levels(run_case):
    box = "domain.refine=[{level = 2, box = [[-4800, -4000], [0, 800], [0, 6400]]}]"
    result = run_case(*REFINED, box, "terrain.formula=0", "atmosphere.wind=[8, -6]")
    assert len(levels(result)) == 3
    for level in levels(result):
        for name, speed in zip("uvw", (8, -6, 0), strict=True):
            assert np.nanmax(abs(last(level, name) - speed)) < 1e-5


@pytest.mark.parametrize("scheme", ["split-explicit", "leapfrog"])
def test_no_slip_holds_the_ground_and_leaves_the_lid(run_case, scheme):
    flat = ("terrain.formula=0", "domain.size=[3200, 400, 6400]", SHORT)
    u = last(run_case(*flat, "surface.condition=no-slip", f"numerics.scheme={scheme}"), "u")
    assert_alike(u[0], 0)
    assert_alike(u[-1], 10)


@pytest.mark.parametrize("changes", [(SPIKES,), REFINED], ids=["spikes", "refined"])
@pytest.mark.parametrize(
    ("precision", "bound"), [("single", 1e-7), pytest.param("double", 1e-12, marks=pytest.mark.slow)]
)
def test_mass_is_kept(run_case, changes, precision, bound):
    result = run_case(f"numerics.precision={precision}", *changes)
    assert np.nanmax(abs(last(result, "w"))) > 1
    assert abs(result["mass"][-1] / result["mass"][0] - 1) < bound


def test_the_size_of_the_cubes_does_not_matter(run_case):
    small, large = (run_case(SHORT, f"domain.cube={cube}") for cube in (2, 8))
    assert small.cubes > large.cubes
    for name in FIELDS:
        assert_alike(last(small, name), last(large, name))


@pytest.mark.slow
def test_the_number_of_threads_does_not_matter(run_case, tmp_path):
    """In another process, since a device's threads are fixed when it is first used."""
    one = run_case(*REFINED)
    (tmp_path / "again.toml").write_text(one.case)
    command = ["-m", "runtime.run", tmp_path / "again.toml", "--threads", "3", "--output", tmp_path / "again.nc"]
    subprocess.run([sys.executable, *command], check=True, capture_output=True)
    with netCDF4.Dataset(tmp_path / "again.nc") as three:
        for name in FIELDS:
            assert_alike(last(three, name), last(one, name))


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param(("domain.size=[6400, 6400, 4800]", *REFINED), marks=pytest.mark.slow),
        ("domain.size=[6800, 6800, 5200]",),
    ],
    ids=["refined", "odd"],
)
def test_the_flow_turns_and_mirrors_with_the_wind(run_case, changes):
    # A bell has no cell whose merging direction is a tie between x and y.
    hill = ("terrain.shape=bell", "terrain.height=500", *changes)
    first, opposite, swapped = (run_case(*hill, f"atmosphere.wind={wind}") for wind in ([8, 3], [-8, -3], [3, 8]))
    assert np.nanmax(last(first, "w")) > 0.5
    for name, sign, twin in (("u", -1, "v"), ("v", -1, "u"), ("w", 1, "w"), ("theta", 1, "theta")):
        assert_alike(sign * last(opposite, name)[:, ::-1, ::-1], last(first, name))
        assert_alike(last(swapped, twin).swapaxes(1, 2), last(first, name))


def test_a_steep_hill_mirrors_the_flow_about_its_axis(run_case):
    result = run_case()
    assert_alike(last(result, "w")[:, ::-1], last(result, "w"))
    assert_alike(last(result, "v")[:, ::-1], -last(result, "v"))


@pytest.mark.slow
def test_a_hill_on_the_periodic_sides_is_like_one_in_the_middle(run_case):
    middle, corner = (
        run_case(*REFINED, f"terrain.formula=1500 * max(0, {wave}(pi*x/9600)**2 * {wave}(pi*y/6400)**2 - 0.8) / 0.2")
        for wave in ("cos", "sin")
    )
    for name in "uvw":
        assert_alike(np.roll(last(corner, name)[:, 1:, 1:], (8, 12), (1, 2)), last(middle, name)[:, 1:, 1:])


@pytest.mark.parametrize("rows", [2, 5])
def test_a_2d_run_is_a_slice_of_a_3d_ridge(run_case, rows):
    ridge = ("terrain.shape=ridge", "terrain.height=900", "time.step=4", SHORT)
    flat, deep = (run_case(*ridge, f"domain.size=[9200, {400 * count}, 5200]") for count in (1, rows))
    for name in "uw":
        assert_alike(last(deep, name), last(flat, name)[:, :1].repeat(rows + 1, axis=1))


def test_the_root_group_holds_the_means_of_the_finer_levels(run_case):
    result = run_case(*REFINED)
    fine = result["level_2"]
    start = [int(np.argmin(abs(result[axis][:] - fine[axis][0]))) for axis in ("zn", "yn", "xn")]

    def blocks(values):
        assert all(count % 4 == 0 for count in values.shape)
        return values.reshape([size for count in values.shape for size in (count // 4, 4)]).sum(axis=(1, 3, 5))

    def under(values, shape):
        return values[tuple(map(slice, start, np.add(start, shape)))]

    volume = np.ma.filled(fine["volume_fraction"][:].astype(float), np.nan)
    air = blocks(volume)
    covered = air > 0
    assert np.any(air[covered] < 32)
    assert_alike(under(result["volume_fraction"][:], air.shape)[covered], air[covered] / 64, 1e-6)
    for name in ("theta", "p_prime", "tke"):
        means = blocks(volume * np.nan_to_num(last(fine, name)))[covered] / air[covered]
        assert_alike(under(last(result, name), air.shape)[covered], means)
    for name in "uvw":
        corners = last(fine, name)[::4, ::4, ::4]
        held = np.isfinite(corners)
        assert_alike(under(last(result, name), corners.shape)[held], corners[held], 1e-6)


@pytest.mark.slow
def test_six_levels_round_a_small_steep_hill_step(run_case):
    mesh = ("domain.size=[16000, 16000, 8000]", "domain.spacing=1000", "domain.levels=6", "domain.cube=4")
    result = run_case(*mesh, "terrain.radius=100", "time.duration=2")
    finest = result["level_6"]
    assert np.diff(finest["x"][:2]) == 15.625
    assert 12 < np.nanmax(last(finest, "u")) < 25
    assert abs(result["mass"][-1] / result["mass"][0] - 1) < 1e-7


@pytest.mark.parametrize("size", ["[400, 6400, 6400]", "[6400, 400, 6400]", "[400, 400, 6400]"])
def test_a_section_one_cell_wide_has_no_open_sides_to_lose_mass_through(run_case, size):
    sloping = ("terrain.formula=600 + x / 20 + y / 30", "atmosphere.wind=[-9, -6]", "domain.boundaries=open")
    result = run_case(f"domain.size={size}", *sloping, "domain.levels=1", "time.duration=20")
    assert abs(result["mass"][-1] / result["mass"][0] - 1) < 1e-7


def test_a_single_cell_keeps_its_wind(run_case):
    assert_alike(last(run_case("domain.size=[400, 400, 400]", "terrain.formula=0", SHORT), "u"), 10)

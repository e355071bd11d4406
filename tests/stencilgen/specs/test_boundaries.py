import numpy as np
import pytest

OPEN = """
[domain]
size = [6400, 6400, 4800]
spacing = 400
boundaries = "open"
[terrain]
formula = "700 + x / 10 + 300 * sin(y / 1000)"
[atmosphere]
wind = [-7, 5]
[time]
duration = 600
"""


@pytest.mark.parametrize("wind", [(-7, 5), (0, -10)])
def test_uniform_wind_over_flat_ground_stays_uniform(run_case, wind):
    result = run_case('terrain.formula="130"', f"atmosphere.wind={list(wind)}", text=OPEN)
    for name, value in zip("uvw", (*wind, 0), strict=True):
        assert abs(result[name][-1] - value).max() < 1e-3


def test_calm_air_stays_calm_over_ground_that_reaches_the_sides(run_case):
    result = run_case("atmosphere.wind=[0, 0]", text=OPEN)
    assert max(abs(result[name][-1]).max() for name in "uvw") < 1e-4


def test_mass_and_pressure_are_steady_for_three_hours_though_the_sides_differ(run_case):
    result = run_case("time.duration=10800", "output.interval=5400", text=OPEN)
    assert result["mass"][:].data == pytest.approx(float(result["mass"][0]), rel=1e-6)
    # Small cells on the sides are where pressure would pile up.
    halfway, last = (abs(result["p_prime"][record]).max() for record in (1, 2))
    assert last < min(1.5 * halfway, 2000)


def test_mass_is_steady_where_levels_meet_the_sides(run_case):
    result = run_case("domain.size=[12000, 400, 8000]", "domain.levels=1", "time.duration=1800", text=OPEN)
    assert "level_1" in result.groups
    assert result["mass"][-1] == pytest.approx(float(result["mass"][0]), rel=1e-6)


def test_waves_over_a_ridge_are_those_of_a_long_periodic_domain(run_case):
    ridge = ('terrain.formula="100 / (1 + (x / 1000)**2)"', "atmosphere.wind=[10, 0]", "time.duration=3600")
    short = run_case(*ridge, "domain.size=[32000, 400, 12000]", text=OPEN)
    long = run_case(*ridge, "domain.size=[128000, 400, 12000]", 'domain.boundaries="periodic"', text=OPEN)
    near = [r["w"][-1, 1:16, 0][:, (r["xn"][:] > -4001) & (r["xn"][:] < 8001)] for r in (short, long)]
    assert np.linalg.norm(near[0] - near[1]) < 0.1 * np.linalg.norm(near[1])


SAMPLE_SPACINGS = {
    "big_butte_utm.tif": 250,
    "cascades_nodata_column.asc": 40,
    "denali_utm.tif": 1200,
    "front_range_degrees_no_crs.asc": 400,
    "lakes_basin_topo.nc": 250,
    "mackay_latlon_undeclared_zeros.tif": 700,
    "mackay_utm_some_nodata.tif": 700,
    "n22w160.hgt.zip": [2000, 2000, 500],
    "nrel_terrain.xyz": [1000, 1000, 400],
    "nrel_terrain_single_column.txt": [1000, 1000, 400],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLE_SPACINGS)
def test_real_terrain_runs_for_ten_minutes(run_case, shared, name):
    lines = [
        f"domain.spacing = {SAMPLE_SPACINGS[name]}",
        'domain.boundaries = "open"',
        f"terrain.file = '{shared / 'data' / 'terrain' / name}'",
        "atmosphere.wind = [8, -6]",
        "time.duration = 600",
    ]
    result = run_case(text="\n".join(lines))
    assert result["mass"][-1] == pytest.approx(float(result["mass"][0]), rel=1e-5)
    assert max(abs(result[component][-1]).max() for component in "uvw") < 40

import numpy as np
import pytest

from runtime.atmosphere.profile import load_profile
from runtime.case import load_case
from runtime.errors import InputError

ASCENT = "p hPa,z m,theta K,u m/s,v m/s\n900,1000,300,1,2\n800,2000,304,3,2\n700,3000,310,5,2\n"
IDEALISED = "1000 300 10\n0 300 10 5 0\n4000 312 2 9 0\n"


@pytest.fixture
def profile(tmp_path):
    def profile(sounding, floor, top, *overrides):
        (tmp_path / "case.toml").write_text("domain = {size = [1, 1, 1], spacing = 1}\ntime.duration = 0")
        if sounding:
            (tmp_path / "air").write_text(sounding)
            overrides += ("atmosphere.sounding=air",)
        if floor:
            overrides += ("terrain.file=dem.tif",)
        return load_profile(load_case(tmp_path / "case.toml", overrides), floor, top)

    return profile


def buoyancy_frequency(air, z):
    return np.sqrt(9.81 * (air.theta(z + 1) - air.theta(z - 1)) / 2 / air.theta(z))


def test_without_a_sounding_the_stability_is_uniform(profile):
    air = profile(None, 0, 1e4, "atmosphere.brunt_vaisala=0.02", "atmosphere.wind=[3, 4]")
    z = np.array([[-400.0, 0, 12_000]])
    assert buoyancy_frequency(air, z) == pytest.approx(0.02)
    assert (air.theta(0), air.reference_height, air.reference_pressure, air.notes) == (300, 0, 1e5, [])
    assert np.array([*air.wind(z), air.vapour(z)]).tolist() == [[[3] * 3], [[4] * 3], [[0] * 3]]


def test_an_absurd_stability_is_refused(profile):
    with pytest.raises(InputError, match=r"atmosphere\.brunt_vaisala"):
        profile(None, 0, 2e4, "atmosphere.brunt_vaisala=0.1")


def test_an_ascent_keeps_its_heights_over_real_terrain(profile):
    air = profile(ASCENT, 1800, 3000)
    assert (air.theta(2500), *air.wind(2500), air.vapour(2500)) == (307, 4, 2, 0)
    assert (air.reference_height, air.reference_pressure, air.notes) == (2000, 80_000, [])


def test_an_ascent_stands_on_the_floor_under_a_shape(profile):
    air = profile(ASCENT, 0, 2000)
    assert (air.theta(500), air.reference_height, air.reference_pressure) == (302, 0, 90_000)
    assert "1000 m above sea level" in air.notes[0]


def test_an_input_sounding_counts_from_sea_level(profile):
    air = profile(IDEALISED, 1000, 4000)
    assert (air.theta(1000), air.vapour(1000)) == pytest.approx((303, 0.008))
    assert (air.reference_height, air.reference_pressure) == (0, 1e5)


def test_heights_above_ground_count_from_the_floor(profile):
    air = profile("height AGL (m),theta,u,v\n0,300,1,0\n1000,304,1,0\n", 1500, 2500)
    assert air.theta(2000) == 302
    assert (air.reference_height, air.reference_pressure) == pytest.approx((1500, 84_556), abs=2)


def test_ghost_cells_continue_the_gradient(profile):
    assert profile(IDEALISED, 0, 4000).theta([-200, 4200]) == pytest.approx([299.4, 312.6], abs=1e-3)


def test_a_short_sounding_is_extended_and_says_so(profile):
    air = profile(ASCENT, 200, 16_000)
    z = np.array([0.0, 600, 5000, 14_000, 16_500])
    assert buoyancy_frequency(air, z) == pytest.approx([0.01, 0.01, 0.01, 0.02, 0.02], rel=0.02)
    assert air.wind(z)[0].tolist() == [1, 1, 5, 5, 5]
    assert "down to 200 m" in air.notes[0] and "up to 16000 m" in air.notes[1]


def test_an_unstable_layer_is_mixed_and_keeps_its_heat(profile):
    levels, theta = [0, 100, 400, 1000, 2000], [304, 301, 300, 303, 308]
    rows = "".join(f"{z} {value} 0 5 0\n" for z, value in zip(levels, theta, strict=True))
    air = profile(f"1000 304 0\n{rows}", 0, 2000)
    mixed = air.theta(levels)
    assert mixed[0] == mixed[1] == mixed[2] < mixed[3] == 303
    assert np.trapezoid(mixed, levels) == pytest.approx(np.trapezoid(theta, levels), rel=1e-14)
    assert "mixed 1 unstable layer" in air.notes[0]


def test_repeated_heights_and_a_descent_are_dropped(profile):
    air = profile(ASCENT + "700,3000,311,9,9\n715,2850,320,9,9\n", 1000, 3000)
    assert (air.theta(3000), air.wind(2850)[1]) == (310, 2)
    assert "dropped 2 row(s)" in air.notes[0]

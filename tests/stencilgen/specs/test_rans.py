"""The boundary layer and the RANS closure, against the log layer's exact solution."""

import numpy as np
import pytest

PLAIN = """
[domain]
size = [600, 600]
ground_spacing = 50
[terrain]
formula = "0"
[surface]
roughness = 0.1
[atmosphere]
wind_speed = 9
wind_direction = 235
wind_height = 10
brunt_vaisala = 0
[time]
steady = true
[output]
heights = [4, 10, 80]
masts = [{name = "middle", position = [10, 20], heights = [4, 10, 80]}]
"""
SECTION = ("domain.size=[4000, 50]", "atmosphere.wind_direction=270")


def finest(result):
    return [result, *result.groups.values()][-1]


def in_area(result, name):
    west, south, east, north = result.area
    level = finest(result)
    y, x = (level[dimension][:] for dimension in level[name].dimensions[-2:])
    return level[name][-1][..., (y >= south) & (y <= north), :][..., (x >= west) & (x <= east)].filled(np.nan)


@pytest.mark.parametrize(("ground", "direction"), [(0, 235), (3, 90), (12.4, 10)])
def test_a_plain_keeps_the_log_layer_wherever_it_cuts_the_cells(run_case, ground, direction):
    result = run_case(f"terrain.offset={ground}", f"atmosphere.wind_direction={direction}", text=PLAIN)
    friction = 0.4 * 9 / np.log(1 + 10 / 0.1)
    law = friction / 0.4 * np.log(1 + np.array([4, 10, 80]) / 0.1)
    u, v = in_area(result, "u_agl"), in_area(result, "v_agl")
    assert result.steady_reached == 1
    assert np.hypot(u, v) / law[:, None, None] == pytest.approx(1, abs=0.025)
    assert np.degrees(np.arctan2(-u, -v)) % 360 == pytest.approx(direction, abs=0.5)
    assert np.hypot(result["u_mast"][:, -1], result["v_mast"][:, -1]).data == pytest.approx(law, rel=0.025)
    assert in_area(result, "friction_velocity") == pytest.approx(friction, rel=0.03)
    # Where production equals dissipation, k = u*² / √Cμ.
    assert in_area(result, "tke_agl") == pytest.approx(friction**2 / 0.3, rel=0.1)
    assert result["tke_mast"][:, -1].data == pytest.approx(friction**2 / 0.3, rel=0.1)


@pytest.mark.slow
def test_the_wind_slows_from_smooth_ground_to_rough_as_elliott_found(run_case, tmp_path):
    x = np.arange(-4000, 4001, 50)
    header = f"ncols {len(x)}\nnrows 5\nxllcenter {x[0]}\nyllcenter -100\ncellsize 50"
    np.savetxt(tmp_path / "z0.asc", np.tile(np.where(x < -1500, 0.002, 0.2), (5, 1)), header=header, comments="")
    result = run_case(*SECTION, "surface.roughness=z0.asc", text=PLAIN)
    level, upwind = finest(result), 0.4 * 9 / np.log(10 / 0.002)
    friction = np.interp([-1900, 1500], level["x"][:], level["friction_velocity"][-1, 0])
    # Elliott (1958): two log profiles meet at the top of the internal boundary layer.
    depth = 0.2 * (0.75 + 0.03 * np.log(0.002 / 0.2)) * (3000 / 0.2) ** 0.8
    assert friction[0] == pytest.approx(upwind, rel=0.04)
    assert friction[1] == pytest.approx(upwind * np.log(depth / 0.002) / np.log(depth / 0.2), rel=0.12)


@pytest.mark.slow
def test_a_low_ridge_speeds_the_wind_up_by_twice_its_height_over_its_half_width(run_case):
    """Jackson and Hunt's (1975) rule of thumb, near the ground at the crest."""
    result = run_case(*SECTION, "terrain.formula=40 * exp(-0.693 * (x / 500)**2)", text=PLAIN)
    assert result["u_mast"][1, -1] / 9 - 1 == pytest.approx(2 * 40 / 500, rel=0.25)


@pytest.mark.slow
def test_the_flow_separates_behind_a_steep_ridge_and_not_behind_a_gentle_one(run_case):
    """Rough ridges separate from a slope of about 0.3 (Wood 1995)."""
    least = []
    for slope in (0.15, 0.7):
        ridge = f"terrain.formula={slope * 400 / 0.858} * exp(-(x / 400)**2)"
        least.append(np.nanmin(in_area(run_case(*SECTION, ridge, text=PLAIN), "u_agl")[1]))
    assert least[0] > 4
    assert least[1] < -0.5


@pytest.mark.slow
def test_a_calm_stays_calm_and_is_steady(run_case):
    result = run_case(*SECTION, "atmosphere.wind_speed=0", "terrain.formula=100 + 80 * sin(x / 300)", text=PLAIN)
    assert result.steady_reached == 1
    assert abs(result["u"][-1]).max() < 1e-4

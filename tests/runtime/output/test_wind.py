import numpy as np
import pytest

from runtime.errors import InputError

MASTS = """output.masts=[
    {name="top", position=[0, 0], heights=[10, 300]}, {name="lee", position=[1300, -500], heights=[300]}
]"""


def up_the_columns(group, name, height):
    """Interpolated from the file's own corners; NaN where one of them is underground or missing."""
    field, z, ground = group[name][-1].filled(np.nan), group["zn"][:], group["terrain"][:]
    found = [np.interp(ground[j, i] + height, z, field[:, j, i], right=np.nan) for j, i in np.ndindex(ground.shape)]
    return np.reshape(found, ground.shape)


def test_maps_and_masts_come_from_the_finest_level(run_case):
    changes = ("domain.levels=1", "domain.cube=4", "domain.size=[9600, 9600, 6400]", "time.duration=30")
    result = run_case(*changes, "output.heights=[10, 300, 4000]", MASTS, "output.mast_interval=12")
    fine = result["level_1"]
    for name in "uvw":
        expected = up_the_columns(fine, name, 300)
        assert np.isfinite(expected).mean() > 0.9
        np.testing.assert_allclose(fine[f"{name}_agl"][-1, 1].filled(np.nan), expected, atol=1e-5)
        np.testing.assert_allclose(
            result[f"{name}_agl"][-1, 2].filled(np.nan), up_the_columns(result, name, 4000), atol=1e-5
        )
    assert fine["u_agl"][-1, 2].mask.all()
    assert not np.ma.is_masked(result["u_agl"][:])
    shared = np.ix_(np.isin(result["yn"][:], fine["yn"][:]), np.isin(result["xn"][:], fine["xn"][:]))
    np.testing.assert_array_equal(result["u_agl"][-1, 0][shared], fine["u_agl"][-1, 0, ::2, ::2])

    assert result["mast_time"][:].tolist() == [0, 12, 24]
    assert result["u_mast"][:, 0].data == pytest.approx(10)
    assert result["u_mast"][0, -1] > 10.5


def test_mast_between_corners_is_interpolated(run_case):
    result = run_case("output.heights=[300]", MASTS, "time.duration=60")
    x, y = result["xn"][:].tolist(), result["yn"][:].tolist()
    for name in "uvw":
        round_it = result[f"{name}_agl"][-1, 0, y.index(-800) : y.index(0), x.index(1200) : x.index(2000)]
        assert result[f"{name}_mast"][2, -1] == pytest.approx([0.25, 0.75] @ round_it.data @ [0.75, 0.25], abs=1e-5)


def test_wind_follows_the_log_law_down_to_rough_ground(run_rough):
    heights = np.array([0, 2, 10, 50])
    result = run_rough('terrain.formula="35"', f"output.heights={heights.tolist()}", "time.duration=300")
    wind = result["u_agl"][-1, :, 0, 0]
    assert wind[3] == pytest.approx(up_the_columns(result, "u", 50)[0, 0])
    assert wind.data == pytest.approx(wind[3] * np.log(np.maximum(heights, 0.1) / 0.1) / np.log(500), rel=0.02)


def test_wind_vanishes_at_ground_without_slip(run_case):
    wind = run_case('surface.condition="no-slip"', "output.heights=[0, 100, 400]", "time.duration=30")["u_agl"][-1]
    assert not wind[0].any()
    np.testing.assert_allclose(wind[1], wind[2] / 4, rtol=1e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ('output.masts=[{name="far", position=[0, 3300], heights=[10]}]', r"masts\[0\].position.*y runs from -3200"),
        ('output.masts=[{name="tall", position=[0, 0], heights=[5500]}]', r"masts\[0\].heights.*5400 m above"),
        ("output.heights=[7000]", "output.heights.*above the lid"),
    ],
)
def test_places_outside_the_air_are_refused(run_case, change, words):
    with pytest.raises(InputError, match=words):
        run_case(change)

"""A domain that is larger than its file, and the summit that a domain leaves out."""

import numpy as np
import pytest

from runtime.errors import InputError
from runtime.terrain import coverage

X, Y = np.meshgrid(30.0 * (np.arange(100) - 49.5), 30.0 * (39.5 - np.arange(80)))
WIDE = {"spacing": 30, "size": [9030, 9030, 6000], "area": (2000, 2000)}


def test_coverage(geotiff, case_of):
    heights = np.full((80, 100), 500.0)
    cover = coverage(case_of(file=geotiff(heights)))
    assert (cover.cell, cover.size, cover.center) == (30, pytest.approx((3000, 2400)), (401500, 4798800))
    assert coverage(case_of(file=geotiff(heights), center=[400500, 4799000])).size == pytest.approx((1000, 2000), abs=2)
    heights[:, :20] = np.nan
    cover = coverage(case_of(file=geotiff(heights)))
    assert (cover.size, cover.center) == (pytest.approx((2400, 2400)), (401800, 4798800))
    # A second of arc is 30.9 m along a meridian, and half as much along the 60th parallel.
    cover = coverage(case_of(file=geotiff(heights, (9, 60), (1 / 3600, -1 / 3600), "EPSG:4326")))
    assert cover.cell == pytest.approx(15.5, abs=0.05)


def test_a_slope_levels_off_without_a_step_or_a_kink(geotiff, site_of, corners):
    site = site_of(file=geotiff(1000 + 0.3 * X), **WIDE)
    x, y, ground = corners(site)
    inside = (abs(x - 401500) < 1500) & (abs(y - 4798800) < 1200)
    np.testing.assert_allclose(ground[inside], 1000 + 0.3 * (x[inside] - 401500), rtol=0, atol=1e-5)
    # A kink would change the slope by all of its 0.3 at one corner.
    assert abs(np.diff(ground, 2, axis=1) / 30).max() < 0.1
    assert abs(np.diff(ground[150])[[0, -1]] / 30).max() < 0.02
    assert site.ground_range == (ground.min(), ground.max()) and np.ptp(ground) < 900 + 2 * 0.3 * 100
    assert any("continues smoothly" in note and "Warning" not in note for note in site.notes)


def test_ridges_die_away(geotiff, site_of, corners):
    x, _, ground = corners(site_of(file=geotiff(1000 + 50 * np.cos(2 * np.pi * Y / 400)), **WIDE))
    across = [np.ptp(ground[135:167, np.searchsorted(x[0], 403000 + beyond)]) for beyond in (-100, 100, 600)]
    assert across[0] > 95 and 30 < across[1] < 90 and across[2] < 3


def test_level_ground_and_water_stay_level(geotiff, site_of, corners):
    assert (corners(site_of(file=geotiff(np.full((80, 100), 1410.1)), **WIDE))[2] == 1410.1).all()
    assert site_of(file=geotiff(np.maximum(0, 0.1 * Y - 0.1 * abs(X) + 100)), **WIDE).ground_range[0] == 0


def test_an_area_that_the_data_do_not_cover(geotiff, site_of):
    heights = 1000 + 0.1 * X
    heights[:, :30] = np.nan
    site = site_of(file=geotiff(heights), **WIDE)
    assert any(note.startswith("Warning") for note in site.notes) and not any("Filled" in note for note in site.notes)
    with pytest.raises(InputError, match="sticks out"):
        site_of(file=geotiff(heights), **WIDE | {"area": None})


def test_a_summit_that_is_left_out_is_named(geotiff, case_of, site_of):
    heights = 500 + 100 * np.exp(-((X - 1095) ** 2 + (Y - 15) ** 2) / 200**2)

    def said(**keys):
        return [note for note in site_of(file=geotiff(heights), **keys).notes if "summit" in note]

    assert not said() and not said(**WIDE | {"area": (2400, 2000)})
    assert not said(size=[1000, 1000, 1000], center=[402400, 4798800])
    assert "600 m summit at [402595, 4798815]" in said(size=[1000, 1000, 1000])[0]
    assert "area leaves out" in said(**WIDE | {"area": (1500, 1500)})[0]
    heights[:30, 50:] = heights[50:, 50:] = np.nan
    assert "of the file's data, with the 600 m summit" in said()[0]
    assert "600 m summit" in coverage(case_of(file=geotiff(heights))).notes[0]
    assert "80% of the file's data" in site_of(file=geotiff(X * 0 + 5), center=[400300, 4798800]).notes[0]

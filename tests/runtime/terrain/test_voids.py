import numpy as np
import pytest

from runtime.errors import InputError

ROW, COLUMN = np.mgrid[:60, :80]
SLOPE = 1500 + 2.0 * ROW + 3.0 * COLUMN
WHOLE = {"spacing": 30, "size": [79 * 30, 59 * 30, 3000]}  # a corner on every sample


@pytest.mark.parametrize(
    ("mark", "declared", "keys"),
    [(-1, -1, {}), (np.nan, None, {}), (-9999, None, {}), (-3.4e38, None, {}), (9.9, None, {"nodata": 9.9})],
)
def test_holes_are_filled_and_counted(geotiff, site_of, corners, mark, declared, keys):
    heights = SLOPE.astype("float32")
    heights[5, 7] = heights[20:35, 30:50] = mark
    site = site_of(file=geotiff(heights, nodata=declared), **WHOLE, **keys)
    np.testing.assert_allclose(corners(site)[2][::-1], SLOPE, rtol=0, atol=0.5)
    assert site.notes[0] == "Filled 301 voids from the ground around."


def test_the_default_domain_avoids_a_missing_column_but_not_a_hole_at_the_edge(geotiff, site_of):
    heights = SLOPE.copy()
    heights[:, -1] = heights[:10, 20] = np.nan
    site = site_of(file=geotiff(heights), spacing=30)
    assert (site.cells[:2], site.origin[0]) == ((79, 60), 400000)


@pytest.mark.parametrize("lowest", [300, 1500])
def test_zeros_that_pad_high_ground_are_voids(geotiff, site_of, corners, lowest):
    padding = (COLUMN < 6 - ROW / 10) | (ROW > 52 + COLUMN / 10)
    path = geotiff(np.where(padding, 0, SLOPE - 1500 + lowest))
    site = site_of(file=path, spacing=30)
    assert f"Filled {padding.sum()} voids" in " ".join(site.notes)
    assert site.origin[0] >= 400150 and np.prod(site.cells[:2]) > 70 * 50
    assert corners(site_of(file=path, **WHOLE))[2].min() >= lowest
    assert corners(site_of(file=path, **WHOLE, nodata=-9999))[2].min() == 0


@pytest.mark.parametrize(
    "heights",
    [
        np.maximum(0, 900 - 40 * np.hypot(ROW - 30, COLUMN - 40)),
        np.where(COLUMN > 30, 5.0 * ROW + COLUMN - 30, 0),
        np.where(COLUMN > 30, 400.0, 0),
        100.0 * np.random.default_rng(3).integers(0, 8, ROW.shape),
        np.where((ROW % 20 == 3) | (COLUMN % 16 == 5), 200.0 + 3 * ROW + COLUMN, 0),
    ],
    ids=["island", "coast with cliffs", "drawn step", "noise", "ridges on a plain"],
)
def test_the_sea_and_drawn_ground_are_kept(geotiff, site_of, corners, heights):
    ground = corners(site_of(file=geotiff(heights), **WHOLE))[2]
    np.testing.assert_allclose(ground[::-1], heights, rtol=0, atol=1e-5)


def test_missing_data_round_an_island_is_sea(geotiff, site_of, corners):
    island = 300 - 15 * np.hypot(ROW - 30, COLUMN - 40)
    site = site_of(file=geotiff(np.where(island > 0, island, np.nan)), spacing=30)
    assert site.cells[:2] == (80, 60) and (corners(site)[2][:5] == 0).all()


@pytest.mark.parametrize("known_columns", [0, 10])
def test_a_domain_mostly_without_data_is_refused(geotiff, site_of, known_columns):
    with pytest.raises(InputError, match=r"terrain.center.*no heights"):
        site_of(file=geotiff(np.where(known_columns > COLUMN, SLOPE, np.nan)), **WHOLE)

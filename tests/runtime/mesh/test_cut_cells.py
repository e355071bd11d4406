import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from runtime.mesh.cut_cells import Columns

LAYERS = 6
HEIGHT = st.one_of(st.floats(0, 4), st.integers(0, 8).map(lambda halves: halves / 2))
GROUND = arrays(float, (3, 3), elements=HEIGHT, fill=st.nothing())
SAMPLES = (np.arange(400) + 0.5) / 400


def first_column(heights):
    k = np.arange(LAYERS)
    return Columns(heights, LAYERS), (k, 0 * k, 0 * k)


def sampled(heights):
    near, far = (np.interp(SAMPLES, [0, 1], row[:2]) for row in heights[:2])
    return near + SAMPLES[:, None] * (far - near)


@settings(max_examples=60)
@given(GROUND)
def test_volumes_and_floors_match_sampling(heights):
    columns, cells = first_column(heights)
    ground = sampled(heights)
    assert columns.volume(*cells) == pytest.approx([np.clip(k + 1 - ground, 0, 1).mean() for k in cells[0]], abs=1e-4)
    # Sampling cannot tell which side of a plane the ground is on, if it is within rounding of it.
    for k, area in enumerate(columns.floor_area(*cells)):
        assert (ground < k - 1e-9).mean() - 4e-3 <= area <= (ground < k + 1e-9).mean() + 4e-3


@given(GROUND, st.sampled_from([1, 2]))
def test_sides_and_their_centroids_match_sampling(heights, axis):
    columns, cells = first_column(heights)
    edge = np.interp(SAMPLES, [0, 1], heights[0, :2] if axis == 1 else heights[:2, 0])
    depth = np.clip(cells[0][:, None] + 1 - edge, 0, 1)
    area, lift = columns.side(axis, *cells)
    assert area == pytest.approx(depth.mean(axis=1), abs=1e-4)
    assert area * lift == pytest.approx((depth * (1 - depth) / 2).mean(axis=1), abs=1e-4)


@given(GROUND)
def test_a_column_holds_exactly_the_air_above_its_ground(heights):
    columns, cells = first_column(heights)
    assert columns.volume(*cells).sum() == pytest.approx(LAYERS - heights[:2, :2].mean(), abs=1e-11)


@given(GROUND)
def test_no_open_face_leads_into_the_ground(heights):
    columns, (k, j, i) = first_column(heights)
    air = columns.volume(k, j, i) > 0
    sides = [columns.side(1, k, j + far, i)[0] + columns.side(2, k, j, i + far)[0] for far in (0, 1)]
    assert not np.any((sum(sides) + columns.floor_area(k, j, i) + columns.floor_area(k + 1, j, i))[~air])


def test_ground_on_a_grid_plane_cuts_no_cell():
    columns, cells = first_column(np.full((3, 3), 2.0))
    assert columns.volume(*cells).tolist() == [0, 0, 1, 1, 1, 1]
    assert columns.floor_area(*cells).tolist() == [0, 0, 0, 1, 1, 1]
    assert len(columns.cut_cells()[0]) == 0

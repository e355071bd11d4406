import numpy as np
import pytest

from runtime.plot.framing import choose_frame
from runtime.plot.result import open_result
from runtime.plot.sampling import sample_columns
from runtime.plot.sections import Slice
from runtime.plot.style import Scale


def test_samples_come_from_the_finest_level_that_has_them(make_result, monkeypatch):
    monkeypatch.setattr("runtime.plot.sampling.READ_POINTS", 2000)
    x, y = np.random.default_rng(0).uniform((-1000, -1000), (3000, 2000), (200, 2)).T
    z = np.array([630.0, 790, 810, 1900])[:, None]
    with open_result(make_result()) as result:
        values = sample_columns(result, "w", 1, x, y, z[:, 0])
    fine = (x > 0) & (x < 2000) & (y > -400) & (y < 1200) & (z < 800)
    np.testing.assert_allclose(values, 60 * (x + 2 * y + 3 * z) / 1e5 + 10 * fine, atol=1e-5)


def test_cell_values_have_no_kink_at_the_edge_of_a_level(make_result):
    z = np.linspace(50, 1500, 300)
    with open_result(make_result(ground=lambda x, y: 0 * x)) as result:
        theta = sample_columns(result, "theta", 0, np.array([500.0]), np.array([0.0]), z)
    np.testing.assert_allclose(theta[:, 0], 300 + z / 100, atol=1e-4)


def test_the_slice_follows_the_wind_over_the_summit(make_result):
    with open_result(make_result()) as result:
        frame = choose_frame(result, "w", 1, None, None, False)
    start, end = frame.line
    direction = (end - start) / np.linalg.norm(end - start)
    np.testing.assert_allclose(direction, [0.6, -0.8], atol=0.01)
    assert np.linalg.det([direction, (1000, 400) - start]) == pytest.approx(0, abs=1e-6)
    assert frame.altitude > 400


def test_over_flat_ground_the_frame_closes_in_on_the_disturbance(make_result):
    def bubble(name, level, time, x, y, z):
        return np.exp(-((x + 2100) ** 2 + (y - 900) ** 2 + (z - 1100) ** 2) / 300**2)

    with open_result(make_result(["dye"], bubble, lambda x, y: 0 * x)) as result:
        frame = choose_frame(result, "dye", 0, None, None, False)
        whole = choose_frame(result, "dye", 0, None, None, True)
    assert -3500 < frame.x[0] < -2500 and -1700 < frame.x[1] < -700
    assert (frame.line[:, 1].tolist(), frame.altitude) == ([900, 900], 1100)
    assert (whole.x, whole.y, whole.z) == ((-4000, 4000), (-2000, 2000), (0, 2000))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ([-3000, 0, 3000, 0], [[0, 0, 2000, 800]]),
        ([500, 2000, 500, -2000], [[1200, 0, -400, 800]]),
        ([-600, -800, 1500, 2000], [[1000, 0, 2500, 800]]),
        ([-3000, 1500, 3000, 1500], []),
    ],
)
def test_cubes_are_outlined_where_the_slice_crosses_them(make_result, line, expected):
    with open_result(make_result()) as result:
        cubes = Slice(result, "w", choose_frame(result, "w", 1, line, None, False), [1]).cubes()
    np.testing.assert_allclose(cubes[1:], np.reshape(expected, (-1, 4)), atol=1e-6)


@pytest.mark.parametrize("values", [[0, 0], [300, 300], [-5, -5], [-1e-9, 3e-9], [290, 320], [np.nan]])
def test_scales_rise_and_hold_the_values(values):
    bounds = Scale.fit([np.repeat(values, 10)]).bounds
    assert len(bounds) > 2 and np.all(np.diff(bounds) > 0)
    assert not np.any((values < bounds[0]) | (values > bounds[-1]))


def test_the_frame_closes_in_on_a_disturbance_that_only_a_finer_level_resolves(make_result):
    def speck(name, level, time, x, y, z):
        return np.exp(-((x - 950) ** 2 + (y - 350) ** 2 + (z - 350) ** 2) / 50**2)

    with open_result(make_result(["dye"], speck, lambda x, y: 0 * x)) as result:
        frame = choose_frame(result, "dye", 0, None, None, False)
    assert (frame.x, frame.y, frame.altitude) == ((550, 1350), (-50, 750), 350)

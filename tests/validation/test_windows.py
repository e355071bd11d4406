"""A dozen random windows on made terrain: the twin of the experiment on real terrain."""

import numpy as np
import pytest

import runtime
from validation.experiments.rough_terrain import write_esri
from validation.result import Result
from validation.windows import highest_speed, strongest_undisturbed, write_window


@pytest.fixture(scope="module")
def mountains(tmp_path_factory):
    """Sharp ridges and valleys on every scale, with slopes to about 60°."""
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(128, 1 / 128)] * 2)) + 2
    noise = np.fft.ifft2(np.fft.fft2(np.random.default_rng(0).normal(size=waves.shape)) * waves**-2.2).real
    path = tmp_path_factory.mktemp("made") / "mountains.asc"
    write_esri(path, 3000 - 600 * abs(noise) / noise.std(), 100)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_random_window_runs_and_its_wind_stays_bounded(mountains, tmp_path, seed):
    case = write_window(seed, [mountains], tmp_path / "window.toml")
    result = Result(runtime.simulate(case, tmp_path / "window.nc", threads=1, quiet=True), case)
    assert highest_speed(result) < 10 + 4 * strongest_undisturbed(result)

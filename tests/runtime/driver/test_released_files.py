"""Each archive in released/ holds some cases, and the files that a release wrote for them at 20 s."""

import tarfile
from pathlib import Path

import numpy as np
import pytest

import runtime

RELEASED = Path(__file__).parent / "released"


@pytest.mark.parametrize(
    ("release", "name"),
    [
        ("format-1", "split-explicit"),
        ("format-1", "leapfrog"),
        ("bc7720f", "rough"),
        ("bc7720f", "open"),
        ("bc7720f", "leapfrog"),
        pytest.param("bc7720f", "tracer", marks=pytest.mark.slow),
    ],
)
def test_a_run_of_an_earlier_release_is_continued(tmp_path, contents, release, name):
    with tarfile.open(RELEASED / f"{release}.tar.xz") as files:
        for member in files.getnames():
            (tmp_path / member).write_bytes(files.extractfile(member).read())
    case, path = runtime.load_case(tmp_path / f"{name}.toml", ["time.duration=20.01"]), tmp_path / f"{name}.nc"
    before = contents(path)
    after = contents(runtime.simulate(case, path, threads=1, quiet=True, restart=True))

    assert after["time"].tolist() == [0, 20, 20.01]
    assert np.nanmax(abs(before["w"][-1])) > 0.5
    for variable, values in before.items():
        np.testing.assert_array_equal(after[variable][: len(values)], values, variable)
        # In a hundredth of a second a field hardly changes, unless it was not restored.
        if values.ndim == 4:
            spread = np.nanmax(values[-1]) - np.nanmin(values[-1])
            np.testing.assert_allclose(after[variable][-1], values[-1], 1e-6, 0.02 * spread, err_msg=variable)

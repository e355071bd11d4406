"""Each archive in released/ holds a case for each scheme, and the files that a release wrote for it."""

import tarfile
from pathlib import Path

import numpy as np
import pytest

import runtime

ARCHIVES = sorted((Path(__file__).parent / "released").iterdir())


@pytest.mark.parametrize("scheme", ["split-explicit", "leapfrog"])
@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_a_run_of_an_earlier_release_is_continued(tmp_path, contents, archive, scheme):
    with tarfile.open(archive) as files:
        for name in files.getnames():
            (tmp_path / name).write_bytes(files.extractfile(name).read())
    case, path = runtime.load_case(tmp_path / f"{scheme}.toml", ["time.duration=20.01"]), tmp_path / f"{scheme}.nc"
    before = contents(path)
    after = contents(runtime.simulate(case, path, threads=1, quiet=True, restart=True))

    assert after["time"].tolist() == [0, 20, 20.01]
    for name, values in before.items():
        np.testing.assert_array_equal(after[name][: len(values)], values)
    assert np.nanmax(abs(before["w"][-1])) > 1
    np.testing.assert_allclose(after["w"][-1], before["w"][-1], atol=0.05)

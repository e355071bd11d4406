import os
import pickle

import numpy as np
import pytest

from runtime.errors import InputError
from runtime.output import Piece, checkpoint, newest_checkpoint, write_checkpoint


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_any_block_comes_back_bit_for_bit(tmp_path, dtype):
    random = np.random.default_rng(2)
    truth = random.normal(size=(6, 5, 4)).astype(dtype)
    truth[2, 1, :3] = -0.0, np.inf, np.finfo(dtype).smallest_subnormal
    mine = random.random(truth.shape) < 0.5
    pieces = [
        Piece(1, "a/b", (10 + k, 20, 30), np.where(share, truth, np.nan)[k : k + 2])
        for share in (mine, ~mine)
        for k in np.arange(0, 6, 2)
    ]
    header = {"time": 0.1 + 0.2, "limit": float("inf"), "mesh": ["é", 2**70]}
    write_checkpoint(tmp_path / "a.nc", header, iter(pieces))
    found = pickle.loads(pickle.dumps(newest_checkpoint(tmp_path / "a.nc")))
    assert found.header == header
    block = found.read(1, "a/b", (11, 19, 30), (4, 4, 3))
    assert block[:, 1:].tobytes() == truth[1:5, :3, :3].tobytes()
    assert np.isnan(block[:, 0]).all()
    assert np.isnan(found.read(0, "a/b", (11, 20, 30), (1, 1, 1))).all()


def test_reading_touches_only_the_pieces_needed(tmp_path):
    pieces = [Piece(0, "a", (k,), np.array([1.5 + k])) for k in range(2)]
    path = write_checkpoint(tmp_path / "a.nc", {}, pieces)
    found = newest_checkpoint(tmp_path / "a.nc")
    path.write_bytes(path.read_bytes().replace(np.float64(2.5).tobytes(), bytes(8)))
    assert found.read(0, "a", (0,), (1,)).tolist() == [1.5]
    with pytest.raises(InputError, match="damaged"):
        found.read(0, "a", (1,), (1,))


def test_the_newest_two_are_kept(tmp_path):
    paths = [write_checkpoint(tmp_path / "a[1].nc", {"step": step}, []) for step in range(4)]
    assert sorted(os.listdir(tmp_path)) == [path.name for path in paths[2:]]
    assert newest_checkpoint(tmp_path / "a[1].nc").header == {"step": 3}


def test_every_changed_byte_and_every_truncation_is_passed_over(tmp_path):
    for step in (0, 1):
        path = write_checkpoint(tmp_path / "a.nc", {"step": step}, [Piece(0, "a", (0,), np.ones(3))])
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.unlink()
            path.write_bytes(damaged)
            found = newest_checkpoint(tmp_path / "a.nc")
            assert found.header == {"step": 0}
            assert path.name in found.notes[0]


def test_the_reason_is_given_when_none_is_usable(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no checkpoint"):
        newest_checkpoint(tmp_path / "a.nc")
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "VERSION", 99)
        write_checkpoint(tmp_path / "a.nc", {}, [])
    with pytest.raises(InputError, match="version 99"):
        newest_checkpoint(tmp_path / "a.nc")

"""A real writer process is killed, or runs out of room."""

import os
import pickle
import random
import resource
import subprocess
import sys
import time
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from runtime.output import OutputFile, newest_checkpoint

WRITER = """
import itertools, pickle, sys
import numpy as np
from runtime.errors import RunError
from runtime.output import *

path, layout = sys.argv[1], pickle.load(sys.stdin.buffer)
try:
    if sys.argv[2] == "create":
        output, first = OutputFile.create(path, layout, []), 0
    else:
        last = newest_checkpoint(path).header["time"]
        output, first = OutputFile.resume(path, last, layout), last + 1
    with output:
        for time in itertools.count(first):
            pieces = [Piece(0, "theta", (k, 0, 0), np.full((1, 6, 8), time + k / 4)) for k in range(4)]
            output.write_record(time, pieces, {"mass": time}, [MastSample(time, np.full((2, 3), time))])
            write_checkpoint(path, {"time": time}, pieces)
            print(time, flush=True)
except RunError as error:
    sys.exit(str(error))
"""


def start(path, layout, mode, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", WRITER, path, mode]
    writer = subprocess.Popen(command, cwd=Path(__file__).parents[3], **pipes, **options)
    writer.stdin.write(pickle.dumps(layout))
    writer.stdin.flush()
    return writer


def assert_whole(path, finished):
    with netCDF4.Dataset(path) as data:
        times = np.arange(len(data["time"]))
        assert times[-1] >= finished
        for values in (data["time"][:], data["mass"][:], data["mast_time"][:], data["w_mast"][1]):
            np.testing.assert_array_equal(values.filled(), times)
        np.testing.assert_array_equal(data["theta"][:, :, 5, 7].filled(), times[:, None] + np.arange(4) / 4)
    checkpoint = newest_checkpoint(path)
    assert checkpoint.notes == []
    assert finished <= checkpoint.header["time"] == checkpoint.read(0, "theta", (0, 0, 0), (1, 1, 1))


@pytest.mark.slow
def test_twenty_kills_lose_nothing(tmp_path, layout):
    path, delays = tmp_path / "a.nc", random.Random(3)
    for kill in range(20):
        with start(path, layout, "resume" if kill else "create") as writer:
            first = writer.stdout.readline()
            time.sleep(delays.uniform(0, 0.08))
            writer.kill()
            rest, errors = writer.communicate()
        assert first, errors
        assert_whole(path, int((first + rest).split()[-1]))
    OutputFile.resume(path, np.inf, layout).close()
    assert not [name for name in os.listdir(tmp_path) if name.startswith(".")]


@pytest.mark.parametrize("room", [15_000, 40_000])
def test_running_out_of_room_loses_nothing(tmp_path, layout, room):
    path = tmp_path / "a.nc"
    with start(tmp_path / "size.nc", layout, "create") as writer:
        writer.stdout.readline()
        writer.kill()
    limit = (tmp_path / "size.nc").stat().st_size + room
    writer = start(path, layout, "create", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    finished, errors = writer.communicate(timeout=60)
    assert writer.returncode == 1
    assert b"disk full" in errors and b"Traceback" not in errors
    assert_whole(path, int(finished.split()[-1]))

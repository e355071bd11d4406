"""Slow readers, file systems without flock, and files that cannot be replaced while they are open."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from runtime.errors import InputError, RunError
from runtime.output import OutputFile, Piece, readers, twins
from stencilgen.locks import try_lock


def write(output, *times):
    for time in times:
        output.write_record(time, [Piece(0, "theta", (0, 0, 0), np.full((4, 6, 8), 300.0 + time))], {"mass": time})


def records(path):
    with netCDF4.Dataset(path) as data:
        np.testing.assert_array_equal(data["theta"][:, 3, 5, 7].filled(), 300 + data["time"][:])
        return data["time"][:].tolist()


@pytest.fixture
def on_a_network(monkeypatch):
    monkeypatch.setattr(readers, "_file_system", lambda _: "nfs4")


@pytest.mark.parametrize("network", [False, True])
def test_a_slow_copy_gets_the_file_as_it_was_when_the_copy_began(tmp_path, layout, request, network):
    if network:
        request.getfixturevalue("on_a_network")
    path = tmp_path / "a.nc"
    with OutputFile.create(path, layout, []) as output:
        write(output, 0, 1)
        before = path.read_bytes()
        with path.open("rb", buffering=0) as reader:
            copied = reader.read(2000)
            write(output, 2, 3, 4)
            assert copied + reader.readall() == before
        assert records(path) == [0, 1, 2, 3, 4]


def test_where_copies_are_slow_few_are_made_and_the_end_has_every_record(tmp_path, layout, monkeypatch, on_a_network):
    copies, copy = [], shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", lambda *paths: copies.append(copy(*paths)))
    monkeypatch.setattr(twins, "monotonic", lambda: 10.0 * len(copies))
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        write(output, *range(10))
    assert len(copies) == 2
    assert records(tmp_path / "a.nc") == list(range(10))
    assert os.listdir(tmp_path) == ["a.nc"]


@pytest.fixture
def held(monkeypatch):
    """As on Windows, the files in this set can be neither renamed nor replaced."""
    files, replace = set(), os.replace

    def refusing(source, target):
        if files & {Path(source), Path(target)}:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(os, "rename", refusing)
    return files


def test_a_viewer_on_windows_delays_the_records_and_loses_none(tmp_path, layout, held):
    path = tmp_path / "a.nc"
    with OutputFile.create(path, layout, []) as output:
        write(output, 0)
        held.add(path)
        write(output, 1, 2, 3)
        assert records(path) == [0]
        held.clear()
        write(output, 4)
        assert records(path) == [0, 1, 2, 3, 4]
        write(output, 5, 6)
    assert records(path) == list(range(7))
    assert os.listdir(tmp_path) == ["a.nc"]


@pytest.fixture
def left_behind(tmp_path, layout, held):
    """A run that ended while a viewer held its file."""
    path = tmp_path / "a.nc"
    with (
        pytest.raises(RunError, match=r"whole result is in .*a\.nc\.newest"),
        OutputFile.create(path, layout, []) as output,
    ):
        write(output, 0)
        held.add(path)
        write(output, 1, 2)
    with pytest.raises(RunError, match="has it open"):
        OutputFile.resume(path, 2, layout)
    held.clear()
    return path


def test_a_restart_takes_up_the_records_that_were_waiting(left_behind, layout):
    with OutputFile.resume(left_behind, 2, layout) as output:
        write(output, 3)
    assert records(left_behind) == [0, 1, 2, 3]


def test_waiting_records_do_not_displace_another_file_of_that_name(left_behind, layout):
    left_behind.write_text("something else")
    OutputFile.create(left_behind, layout, []).close()
    assert records(left_behind.with_name("a.1.nc")) == [0, 1, 2]
    assert left_behind.with_name("a.2.nc").read_text() == "something else"


@pytest.fixture(params=[37, 38, 95, 524])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, "no locks here")

    monkeypatch.setattr(fcntl, "flock", refuse)


def test_without_flock_a_run_works_and_a_second_is_still_refused(tmp_path, layout, no_flock):
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        with pytest.raises(InputError, match=r"Another run.*delete .*owner"):
            OutputFile.create(tmp_path / "a.nc", layout, [])
        write(output, 0, 1)
    assert records(tmp_path / "a.nc") == [0, 1]
    assert os.listdir(tmp_path) == ["a.nc"]


def test_without_flock_a_dead_process_s_lock_is_taken_over(tmp_path, no_flock):
    script = "import filelock, os, sys; (lock := filelock.SoftFileLock(sys.argv[1])).acquire(); os._exit(0)"
    subprocess.run([sys.executable, "-c", script, tmp_path / "lock-owner"], check=True)
    assert (tmp_path / "lock-owner").exists()
    assert try_lock(tmp_path / "lock")


NO_FLOCK = "#include <errno.h>\nint flock(int file, int operation) { errno = 524; return -1; }"
TINY = "domain.size = [1600, 400, 3200]\ndomain.spacing = 400\ntime.duration = 0"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs a C compiler on Linux")
def test_hdf5_and_the_cache_work_without_flock_too(tmp_path):
    subprocess.run(["cc", "-shared", "-xc", "-o", tmp_path / "no.so", "-"], input=NO_FLOCK, text=True, check=True)
    (tmp_path / "a.toml").write_text(TINY)
    settings = {name: value for name, value in os.environ.items() if name != "HDF5_USE_FILE_LOCKING"}
    settings |= {"LD_PRELOAD": str(tmp_path / "no.so"), "STENCILGEN_CACHE": str(tmp_path / "cache")}
    command = [
        sys.executable,
        "-m",
        "runtime.run",
        tmp_path / "a.toml",
        "--output",
        tmp_path / "a.nc",
        "--threads",
        "1",
    ]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not list(tmp_path.rglob("*owner"))

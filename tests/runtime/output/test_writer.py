import os
import subprocess
import sys
from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from runtime.errors import InputError, RunError
from runtime.output import (
    MastSample,
    OutputFile,
    Piece,
    Variable,
    check_writable,
    newest_checkpoint,
    transfer,
    write_checkpoint,
)


def write(output, time, sample_times=()):
    pieces = [
        Piece(0, "theta", (0, 0, 0), np.full((4, 6, 8), 300.0 + time)),
        Piece(1, "w", (2, 4, 6), np.full((3, 5, 7), float(time))),
    ]
    output.write_record(time, pieces, {"mass": 1e15 + time}, samples(sample_times))


def samples(times):
    return [MastSample(time, time + np.arange(6.0).reshape(2, 3)) for time in times]


def run(path, layout, times):
    with OutputFile.create(path, layout, [Piece(0, "terrain", (0, 0), np.full((7, 9), 1510.0))]) as output:
        for time in times:
            write(output, time, [time - 5, time])
    return output


def assert_holds(path, times):
    with netCDF4.Dataset(path) as data:
        assert data["time"][:].tolist() == data["level_1/time"][:].tolist() == times
        assert data["mass"][:].tolist() == [1e15 + time for time in times]
        for record, time in enumerate(times):
            np.testing.assert_array_equal(data["theta"][record].filled(), 300 + time)
            np.testing.assert_array_equal(data["level_1/w"][record].filled(), time)


def test_overlapping_pieces_with_holes_make_the_field(tmp_path, layout):
    random = np.random.default_rng(1)
    truth = random.random((3, 5, 7)).astype(np.float32)
    given = np.zeros(truth.shape, bool)
    pieces = []
    for _ in range(12):
        start = random.integers(0, truth.shape)
        region = tuple(slice(low, low + 3) for low in start)
        mine = random.random(truth[region].shape) < 0.7
        given[region] |= mine
        pieces.append(Piece(1, "w", tuple(np.add(start, (2, 4, 6))), np.where(mine, truth[region], np.nan)))
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        output.write_record(0, iter(pieces), {})
        write(output, 1)
    with netCDF4.Dataset(tmp_path / "a.nc") as data:
        np.testing.assert_array_equal(data["level_1/w"][0].filled(np.nan), np.where(given, truth, np.nan))
        assert data["w"][:].mask.all()


def test_pieces_and_coordinates_count_from_the_domains_origin(tmp_path, layout):
    whole = np.arange(13.0 * 17).reshape(13, 17)
    with OutputFile.create(tmp_path / "a.nc", layout, [Piece(1, "terrain", (0, 0), whole)]) as output:
        output.write_record(0, [Piece(1, "u_agl", (1, 5, 8), np.full((1, 1, 1), 7.0))], {})
    with netCDF4.Dataset(tmp_path / "a.nc") as data:
        fine = data["level_1"]
        np.testing.assert_array_equal(fine["terrain"][:], whole[4:9, 6:13])
        assert np.argwhere(fine["u_agl"][0].filled(0) == 7).tolist() == [[1, 1, 2]]
        assert (fine["xn"][0], fine["y"][0], fine["zn"][-1]) == (330600, 4800225, 1600)
        assert fine["cube_extent"][:].tolist() == [[330600, 4800200, 1550, 330800, 4800300, 1600]]


def test_records_and_samples_survive_the_turns(tmp_path, layout, monkeypatch):
    monkeypatch.setattr(transfer, "COPY_POINTS", 16)
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        for time in (10, 20, 30, 40):
            output.write_mast_samples(samples([time - 5]))
            write(output, time, [time - 5, time])
    assert_holds(tmp_path / "a.nc", [10, 20, 30, 40])
    with netCDF4.Dataset(tmp_path / "a.nc") as data:
        times = np.arange(5, 45, 5)
        np.testing.assert_array_equal(data["mast_time"][:], times)
        np.testing.assert_array_equal(data["v_mast"][:].filled(), [times + 1, times + 4])
        assert data["mast_name"][:].tolist() == ["Höhe", "B"]
    assert os.listdir(tmp_path) == ["a.nc"]


def test_two_files_take_turns_without_being_copied(tmp_path, layout, monkeypatch):
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        write(output, 0)
        monkeypatch.delattr("shutil.copyfile")
        for time in (1, 2, 3):
            write(output, time)
    assert_holds(tmp_path / "a.nc", [0, 1, 2, 3])


def test_a_disk_without_hard_links_works(tmp_path, layout, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    run(tmp_path / "a.nc", layout, [0, 10, 20])
    OutputFile.resume(tmp_path / "a.nc", 10, layout).close()
    assert_holds(tmp_path / "a.nc", [0, 10])
    assert_holds(tmp_path / "a.1.nc", [0, 10, 20])


@pytest.mark.parametrize(("time", "kept"), [(15, [0, 10]), (20, [0, 10, 20]), (30, [0, 10, 20, 30])])
def test_resume_doubles_and_drops_nothing(tmp_path, layout, time, kept):
    path = tmp_path / "a.nc"
    run(path, layout, [0, 10, 20, 30])
    with OutputFile.resume(path, time, replace(layout, attributes={"case": "longer"})) as output:
        assert output.last_time == kept[-1]
        for later in range(kept[-1] + 10, 60, 10):
            write(output, later, [later - 5, later])
    assert_holds(path, [0, 10, 20, 30, 40, 50])
    with netCDF4.Dataset(path) as data:
        assert data["mast_time"][:].tolist() == data["u_mast"][0].tolist() == list(range(-5, 55, 5))
        assert data.case == "longer"
        np.testing.assert_array_equal(data["terrain"][:].filled(), 1510)
    if time < 30:
        assert_holds(output.earlier_file, [0, 10, 20, 30])
    else:
        assert os.listdir(tmp_path) == ["a.nc"]


@pytest.mark.parametrize(
    ("change", "named"),
    [({"heights": [10, 50]}, "height"), ({"masts": []}, "mast"), ({"origin": (0, 4800000, 1500)}, "xn")],
)
def test_resume_refuses_another_layout_and_changes_nothing(tmp_path, layout, change, named):
    run(tmp_path / "a.nc", layout, [0, 10])
    with pytest.raises(InputError, match=f"output in .*{named}"):
        OutputFile.resume(tmp_path / "a.nc", 0, replace(layout, **change))
    assert_holds(tmp_path / "a.nc", [0, 10])
    assert os.listdir(tmp_path) == ["a.nc"]


def test_resume_refuses_a_missing_file(tmp_path, layout):
    with pytest.raises(InputError, match="without --restart"):
        OutputFile.resume(tmp_path / "a.nc", 0, layout)


def test_earlier_results_are_renamed_with_their_checkpoints(tmp_path, layout):
    path = tmp_path / "a.nc"
    for time in (1, 2):
        run(path, layout, [time])
        write_checkpoint(path, {"time": time}, [])
    assert run(path, layout, [3]).earlier_file == tmp_path / "a.2.nc"
    for time in (1, 2):
        assert_holds(tmp_path / f"a.{time}.nc", [time])
        assert newest_checkpoint(tmp_path / f"a.{time}.nc").header == {"time": time}
    with pytest.raises(InputError, match="no checkpoint"):
        newest_checkpoint(path)


def test_a_second_run_is_refused_under_any_name(tmp_path, layout):
    (tmp_path / "link.nc").symlink_to("a.nc")
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        write(output, 0)
        for name in ("a.nc", "link.nc"):
            with pytest.raises(InputError, match="Another run"):
                OutputFile.create(tmp_path / name, layout, [])
        write(output, 1)
    assert_holds(tmp_path / "a.nc", [0, 1])


def test_a_record_that_fails_half_way_leaves_no_trace(tmp_path, layout):
    def pieces():
        yield Piece(0, "w", (0, 0, 0), np.ones((1, 1, 1)))
        raise KeyboardInterrupt

    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        write(output, 0)
        with pytest.raises(KeyboardInterrupt):
            output.write_record(1, pieces(), {})
        write(output, 2)
    assert_holds(tmp_path / "a.nc", [0, 2])


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_viewer_in_another_process_does_not_stop_the_run(tmp_path, layout, mode):
    script = "import sys, netCDF4; d = netCDF4.Dataset(*sys.argv[1:]); print(); input(); print(d['time'][:])"
    command = [sys.executable, "-uc", script, tmp_path / "a.nc", mode]
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        write(output, 0)
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as viewer:
            viewer.stdout.readline()
            for time in (1, 2, 3):
                write(output, time)
            assert viewer.communicate("\n")[0] == "[0.]\n"
    assert_holds(tmp_path / "a.nc", [0, 1, 2, 3])


def test_a_viewer_in_this_process_and_a_hard_link_are_left_alone(tmp_path, layout):
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        write(output, 0)
        with netCDF4.Dataset(tmp_path / "a.nc") as viewer:
            write(output, 1)
            write(output, 2)
            assert viewer["time"][:].tolist() == [0]
        os.link(tmp_path / "a.nc", tmp_path / "backup.nc")
        write(output, 3)
        write(output, 4)
    assert_holds(tmp_path / "backup.nc", [0, 1, 2])
    assert_holds(tmp_path / "a.nc", [0, 1, 2, 3, 4])


def test_a_file_moved_during_the_run_is_reported(tmp_path, layout):
    with OutputFile.create(tmp_path / "a.nc", layout, []) as output:
        (tmp_path / "a.nc").rename(tmp_path / "b.nc")
        with pytest.raises(RunError, match="moved or deleted"):
            write(output, 0)


@pytest.mark.parametrize("name", ["missing/a.nc", "folder", "pipe", "file/a.nc", "a" * 250, "a\0", "\udcff"])
def test_bad_paths_are_found_before_the_run(tmp_path, name):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="--output"):
        check_writable(tmp_path / name)
    check_writable(tmp_path / "file")
    assert sorted(os.listdir(tmp_path)) == ["file", "folder", "pipe"]


@pytest.mark.parametrize("name", ["w", "level_3", "a/b", "_FillValue", ""])
def test_unusable_field_names_are_refused(layout, name):
    with pytest.raises(InputError, match="Rename it"):
        replace(layout, variables=[*layout.variables, Variable(name, "cell", "1", "tracer")])


def test_every_name_that_the_file_uses_is_refused_for_a_field(tmp_path, layout):
    run(tmp_path / "a.nc", replace(layout, variables=[]), [])
    with netCDF4.Dataset(tmp_path / "a.nc") as data:
        names = [*data.variables, *data.dimensions, *data.groups, "crs"]
    for name in names:
        with pytest.raises(InputError, match="already uses"):
            replace(layout, variables=[Variable(name, "cell", "1", "tracer")])

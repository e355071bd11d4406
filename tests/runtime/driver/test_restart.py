import signal

import numpy as np
import pytest

from runtime.driver import time_loop
from runtime.errors import InputError
from runtime.output import newest_checkpoint
from runtime.output.paths import checkpoints_of

MESHES = {
    "refined": [],
    "open, with means and a mast": [
        "domain.boundaries=open",
        "output.mean_from=2",
        "output.heights=[100]",
        "output.mast_interval=4",
        "output.masts=[{name='lee', position=[1200, 0], heights=[100]}]",
    ],
    "flat cells": [
        "domain.levels=0",
        "domain.cube=2",
        "domain.spacing=[800, 800, 100]",
        "terrain.radius=700",
        'surface.condition="log-law"',
    ],
    "coarse ground": [
        "domain.coarse_ground=true",
        "domain.cube=2",
        "domain.refine=[{level = 1, box = [[-2000, -1300], [900, 1000], [0, 1]]}]",
        "terrain.offset=1030",
    ],
    "leapfrog": ["numerics.scheme=leapfrog"],
    "2D, two levels": ["domain.size=[12800, 400, 6400]", "domain.levels=2"],
}
SECTION = ["domain.size=[6400, 400, 4800]"]


@pytest.mark.parametrize("changes", MESHES.values(), ids=MESHES)
@pytest.mark.slow
def test_a_run_stopped_twice_equals_the_uninterrupted_one(run, contents, signal_after, changes):
    whole = contents(run("whole", *changes))
    with signal_after(1, signal.SIGINT):
        path = run("parts", *changes)
    assert contents(path)["time"].tolist() == [0]
    with signal_after(3):
        run("parts", *changes, restart=True)
    assert newest_checkpoint(path).header["clock"]["steps"] == 3
    np.testing.assert_equal(contents(run("parts", *changes, restart=True)), whole)
    assert np.nanmax(abs(whole["w"][-1])) > 1


def test_a_finished_run_can_be_lengthened(run, contents):
    run("parts", *SECTION, "time.duration=15")
    np.testing.assert_equal(contents(run("parts", *SECTION, restart=True)), contents(run("whole", *SECTION)))


def test_restarting_a_finished_run_changes_nothing(run, contents):
    before = contents(run("done", *SECTION))
    np.testing.assert_equal(contents(run("done", *SECTION, restart=True)), before)


def test_a_damaged_checkpoint_gives_way_to_the_one_before(run, contents):
    changes = [*SECTION, "output.checkpoint_interval=11"]
    path = run("hill", *changes)
    whole = contents(path)
    newest = newest_checkpoint(path).path
    newest.write_bytes(newest.read_bytes()[:-9])
    assert newest_checkpoint(path).header["clock"]["time"] == 22
    np.testing.assert_equal(contents(run("hill", *changes, restart=True)), whole)


def test_times_that_differ_by_rounding_are_one_stop(run, contents):
    path = run("hill", *SECTION, "time.duration=0.9", "output.interval=0.3", "output.checkpoint_interval=0.1")
    np.testing.assert_allclose(contents(path)["time"], [0, 0.3, 0.6, 0.9])
    assert newest_checkpoint(path).header["clock"]["steps"] == max(checkpoints_of(path)) == 9


def test_checkpoints_by_wall_time_leave_the_steps_alone(run, contents, monkeypatch):
    whole = contents(run("whole", *SECTION))
    monkeypatch.setattr(time_loop, "CHECKPOINT_AFTER", -1)
    path = run("often", *SECTION)
    assert max(checkpoints_of(path)) == newest_checkpoint(path).header["clock"]["steps"] > 2
    np.testing.assert_equal(contents(path), whole)


def test_a_run_of_no_duration_has_one_record_and_no_checkpoint(run, contents):
    path = run("hill", *SECTION, "time.duration=0")
    assert contents(path)["time"].tolist() == [0]
    with pytest.raises(InputError, match="there is no checkpoint"):
        run("hill", *SECTION, restart=True)


def test_another_case_is_refused_with_the_reason_and_nothing_changes(run):
    path = run("hill", *SECTION)
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    for change, reason in {
        "domain.size=[8000, 400, 4800]": "another mesh",
        "domain.boundaries=open": "another mesh",
        "domain.refine=[{level=1, box=[[0, 1], [0, 1], [4000, 4001]]}]": "another mesh of cubes",
        "terrain.radius=801": "another terrain",
        "atmosphere.wind=[11, 3]": "another base state",
        "numerics.precision=double": "another precision",
        "output.mean_from=0": "another set of fields",
        "numerics.scheme=leapfrog": "another scheme",
        "time.duration=20": "at 30 s already",
        "time.step=500": "above the limit",
    }.items():
        with pytest.raises(InputError, match=reason):
            run("hill", *SECTION, change, restart=True)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before

import os
import re
import signal
import subprocess
import time
import tomllib

import netCDF4
import numpy as np
import pytest

import runtime
from runtime.driver import progress
from runtime.output import newest_checkpoint
from runtime.output.paths import checkpoints_of
from runtime.run import main

SECTION = "domain.size=[6400, 400, 4800]"


@pytest.fixture
def cli(case_file, capsys, monkeypatch):
    monkeypatch.chdir(case_file.parent)

    def call(*options):
        status = main([str(case_file), "--threads", "1", *options])
        return status, *capsys.readouterr()

    return call


def test_a_run_says_what_it_does_and_keeps_the_earlier_result(cli, case_file):
    assert cli("--set", SECTION, "--quiet") == (0, "", "")
    status, out, err = cli("--set", SECTION)
    assert (status, out) == (0, "")
    for expected in ("hemisphere, from 0 to 800 m", "16 × 1 × 12 cells of 400 m", "set by advection", "hill.1.nc"):
        assert expected in err
    assert "\r" not in err
    assert case_file.with_name("hill.1.nc").exists()


def test_the_case_attribute_holds_derived_defaults_and_repeats_the_run(run, contents, tmp_path):
    path = run("first", SECTION)
    with netCDF4.Dataset(path) as dataset:
        text = dataset.case
    assert tomllib.loads(text)["sponge"]["bottom"] == 3000
    assert tomllib.loads(text)["output"]["file"] == str(path)
    (tmp_path / "again.toml").write_text(text)
    again = runtime.simulate(runtime.load_case(tmp_path / "again.toml"), tmp_path / "again.nc", threads=1, quiet=True)
    np.testing.assert_equal(contents(again), contents(path))


def test_check_compiles_and_writes_nothing_and_agrees_with_the_run(cli, case_file, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("runtime.driver.simulation.build_solver", None)
        status, report, _ = cli("--check")
    assert status == 0
    assert list(case_file.parent.iterdir()) == [case_file]
    log = cli("--set", "time.duration=0")[2]
    with netCDF4.Dataset(case_file.with_suffix(".nc")) as dataset:
        cubes = [len(group["cube_extent"]) for group in (dataset, dataset["level_1"])]
    assert [int(count) for count in re.findall(r"^ +\d +\d+ m +(\d+)", report, re.MULTILINE)] == cubes
    expected, measured = (float(re.search(r"substeps of (\S+) s", text)[1]) for text in (report, log))
    assert expected == pytest.approx(measured, rel=0.03)


def test_profile_prints_shares_that_add_up(cli):
    rows = [line.split() for line in cli("--set", SECTION, "--profile", "--quiet")[1].splitlines()[1:-2]]
    assert any(row[0].endswith("_cut") and int(row[1]) > 10 for row in rows)
    assert sum(float(row[3].rstrip("%")) for row in rows) == pytest.approx(100, abs=0.05 * len(rows))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--threads", "0"], "--threads"),
        (["--device", "abacus"], "no device matches"),
        (["--output", "hill.toml"], "is an input of this run"),
        (["--restart"], "there is no checkpoint"),
    ],
)
def test_a_mistaken_command_exits_2_and_touches_nothing(cli, case_file, options, complaint):
    status, _, err = cli(*options)
    assert status == 2
    assert complaint in err
    assert list(case_file.parent.iterdir()) == [case_file]


def test_a_log_of_a_day_is_short_and_tells_the_time_left(monkeypatch, capsys):
    shown = progress.Progress(silent=False)
    for second in range(86400):
        monkeypatch.setattr(progress, "monotonic", lambda now=second: now)
        shown.show(second / 10, 8640, 0.1, "advection")
    lines = capsys.readouterr().err.splitlines()
    assert 100 < len(lines) < 200
    assert lines[0].endswith("step 0.1 s (advection), 24 h left")


@pytest.mark.slow
def test_a_process_that_is_killed_and_then_terminated_loses_nothing(run, command, contents, case_file):
    path, changes = case_file.with_suffix(".nc"), [SECTION, "output.checkpoint_interval=15"]
    options = [part for change in (*changes, "time.duration=1e5") for part in ("--set", change)]
    for number, restart in ((signal.SIGKILL, []), (signal.SIGTERM, ["--restart"])):
        saved = max(checkpoints_of(path), default=0)
        with subprocess.Popen(**command(*options, "--quiet", *restart)) as process:
            while max(checkpoints_of(path), default=0) == saved and process.poll() is None:
                time.sleep(0.01)
            os.kill(process.pid, number)
        assert process.returncode == (0 if number == signal.SIGTERM else -number)
    end = f"time.duration={15 * (newest_checkpoint(path).header['clock']['time'] // 15 + 1)}"
    np.testing.assert_equal(contents(run("hill", *changes, end, restart=True)), contents(run("whole", *changes, end)))

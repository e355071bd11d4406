"""Runs that follow a sounding file of several times."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import runtime
from runtime.errors import InputError

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
SERIES = "time (s),z,theta,u,v\n" + "".join(
    f"{time},0,{theta},{u},{v}\n{time},5000,315,{u + 2},{v}\n"
    for time, theta, u, v in ((-10, 300, 10, 3), (10, 300, 10, 2), (22, 299.8, 9, 1), (60, 299.5, 7, -2))
)
FOLLOWING = ("atmosphere.sounding=series.csv", "atmosphere.start=2024-07-18T12:00:00Z", "domain.boundaries=open")
#: The ground differs between the sides, and its finer cells reach them.
SLOPE = (*FOLLOWING, "terrain.formula=500 + 0.1 * x + 0.05 * y")


@pytest.fixture(autouse=True)
def series(case_file):
    case_file.with_name("series.csv").write_text(SERIES)


@pytest.mark.slow
def test_a_restart_is_exact_and_mass_is_kept_on_a_refined_slope(run, contents, signal_after):
    whole = contents(run("whole", *SLOPE))
    with signal_after(2):
        run("parts", *SLOPE, "time.duration=15")
    run("parts", *SLOPE, "time.duration=15", restart=True)
    path = run("parts", *SLOPE, restart=True)
    np.testing.assert_equal(contents(path), whole)
    assert whole["mass"] == pytest.approx(whole["mass"][0], rel=1e-8)
    # At 30 s the file is 8/38 of the way from its third time to its fourth.
    assert np.nanmean(whole["v"][-1, -2]) - np.nanmean(whole["v"][0, -2]) == pytest.approx(1 - 24 / 38 - 2.5, abs=0.1)
    with netCDF4.Dataset(path) as result:
        assert str(netCDF4.num2date(result["time"][-1], result["time"].units)) == "2024-07-18 12:00:30"
    with pytest.raises(InputError, match="belongs to another"):
        run("parts", *SLOPE, "atmosphere.start=2024-07-18T13:00:00Z", restart=True)


def test_a_wind_that_rises_from_a_calm_is_not_stepped_over(run, contents, case_file):
    rows = "".join(f"{time},{z},300,{u},0\n" for time, u in ((0, 0), (300, 30)) for z in (0, 5000))
    case_file.with_name("series.csv").write_text("time (s),z,theta,u,v\n" + rows)
    small = ("terrain.formula=0", "domain.levels=0", "domain.size=[3200, 400, 4800]", "output.interval=300")
    result = contents(run("calm", *FOLLOWING, *small, "time.duration=300"))
    assert result["u"][-1] == pytest.approx(30, abs=0.01)


def test_only_a_scheme_that_can_follow_is_given_several_times(case_file):
    with pytest.raises(InputError, match=r"atmosphere\.sounding: .*split-explicit"):
        runtime.simulate(
            runtime.load_case(case_file, [*FOLLOWING, "numerics.scheme=leapfrog"]), case_file.with_suffix(".nc")
        )


@pytest.mark.slow
@pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="mpi4py or mpiexec is not installed")
def test_two_ranks_agree_with_one(run, contents, command, case_file):
    alone = contents(run("alone", *SLOPE))
    settings = [word for change in SLOPE for word in ("--set", change)]
    subprocess.run(
        **command(*settings, "--output", "two.nc", "--quiet", launcher=(MPIEXEC, "-n", "2")), check=True, timeout=600
    )
    for name, values in contents(case_file.with_name("two.nc")).items():
        scale = np.nanmax(abs(alone[name]), initial=0)
        np.testing.assert_allclose(values, alone[name], rtol=0, atol=2e-5 * scale, err_msg=name)

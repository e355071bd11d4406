"""The GPU schedule under Oclgrind, a simulator that reports races and reads out of bounds.

It comes from `apt install oclgrind`.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest

TINY_REFINED = """
[domain]
size = [4800, 400, 3200]
spacing = 400
cube = 4
levels = 1
[terrain]
shape = "ridge"
height = 500
radius = 400
[[domain.refine]]
level = 1
box = [[-400, 400], [-200, 200], [0, 400]]
[atmosphere]
wind = [10, 0]
[time]
duration = 0.5
step = 0.5
"""
FUSED = """
import sys
from runtime import run
from runtime.driver import plan
plan._WORTH_PERSISTING = 0
sys.exit(run.main())
"""
FAULTY = """
import pyopencl as cl
context = cl.Context([d for p in cl.get_platforms() for d in p.get_devices() if "Oclgrind" in d.name][:1])
queue, values = cl.CommandQueue(context), cl.Buffer(context, cl.mem_flags.READ_WRITE, 16)
source = "__kernel void k(__global int *a) { a[0] = get_global_id(0) + a[get_global_id(0) + 1]; }"
cl.Program(context, source).build().k(queue, (4,), (1,), values).wait()
"""


@pytest.fixture
def under_oclgrind(tmp_path):
    """Run Python with these arguments, and give what Oclgrind has to report."""
    if not shutil.which("oclgrind"):
        pytest.skip("Oclgrind is not installed")
    log = tmp_path / "oclgrind.log"
    settings = {"OCLGRIND_DATA_RACES": "1", "OCLGRIND_LOG": str(log), "STENCILGEN_SCHEDULE": "gpu"}
    # Optimising would inline the `restrict` arguments into an intrinsic that Oclgrind does not know.
    settings["OCLGRIND_BUILD_OPTIONS"] = "-cl-opt-disable"

    def run(*arguments):
        command = ["oclgrind", sys.executable, *map(str, arguments)]
        root = Path(__file__).parents[2]
        done = subprocess.run(command, cwd=root, env=os.environ | settings, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return log.read_text()

    return run


def test_oclgrind_reports_what_it_is_here_to_find(under_oclgrind):
    report = under_oclgrind("-c", FAULTY)
    assert "Invalid read" in report and "data race" in report


def test_a_refined_run_on_the_gpu_schedule_is_clean(under_oclgrind, tmp_path):
    case, output = tmp_path / "tiny.toml", tmp_path / "tiny.nc"
    case.write_text(TINY_REFINED)
    assert under_oclgrind("-m", "runtime.run", case, "--output", output, "--device", "oclgrind", "--quiet") == ""
    with netCDF4.Dataset(output) as result:
        assert "Oclgrind" in result.device and "level_1" in result.groups
        assert np.abs(result["p_prime"][-1]).max() > 1


@pytest.mark.slow
@pytest.mark.parametrize("mesh", ["refined", "flat"])
def test_fused_launches_are_clean(under_oclgrind, tmp_path, mesh):
    (case := tmp_path / "tiny.toml").write_text(TINY_REFINED)
    flat = ["domain.levels=0", "domain.refine=[]", "domain.spacing=[600, 400, 200]", 'surface.condition="no-slip"']
    changes = [f"--set={change}" for change in flat * (mesh == "flat")]
    assert under_oclgrind("-c", FUSED, case, *changes, "--output", tmp_path / "tiny.nc", "--device", "oclgrind") == ""

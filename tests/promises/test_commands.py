"""The commands, options and environment variables of release bc7720f still work. Add to these; remove nothing."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import netCDF4
import pytest
import rasterio
from PIL import Image

from runtime.device.choose import choose_device
from runtime.device.device import Device
from runtime.device.kernels import find_kernels
from runtime.device.mpi import comm_world

ROOT = Path(__file__).parents[2]
OPTIONS = {
    "runtime.run": "--output --set --threads --device --check --restart --profile --quiet",
    "runtime.plot": "--output --time --variable --altitude --line --whole --wind",
    "stencilgen generate": "--check",
    "stencilgen verify": "--scheme",
    "stencilgen show": "--spec --scheme",
    "validation": "--scheme --reference --data --keep --set --threads --device --page",
    "benchmarks": "--quick --page --yardstick --simulated --terrain --terrain-spacing --most-threads --peer-python",
}
NAMES = {
    "validation": """linear_theory cm1 raised_ground potential_flow density_current thermal gravity_wave ridge_drag
        rippled_ridge inversion bell hemisphere paper_meshes refinement refinement_cost convergence conservation
        rough_terrain mountains""",
    "benchmarks": "speed kernels large refined refined-hour mountain threads ranks peers",
}


@pytest.fixture
def python_m(monkeypatch, capsys, tmp_path):
    """Run `python -m ...` in this process and in an empty folder. Gives what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "10000")

    def run(line, status=0):
        module, *words = line.split()
        monkeypatch.setattr(sys, "argv", [module, *words])
        with pytest.raises(SystemExit) as stop, warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*found in sys.modules", RuntimeWarning)
            runpy.run_module(module, run_name="__main__")
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == status, printed.err
        return printed

    return run


@pytest.fixture
def full_case(full_output, tmp_path):
    for name in ("full.toml", "hill.asc"):
        shutil.copy(full_output.with_name(name), tmp_path)


@pytest.mark.parametrize("command", OPTIONS)
def test_each_command_still_offers_its_options_and_names(python_m, command):
    offered = set(re.findall(r"[\w-]+", python_m(f"{command} --help").out))
    assert {*OPTIONS[command].split(), *NAMES.get(command, "").split()} <= offered


def test_run(python_m, full_case, tmp_path):
    assert "cubes" in python_m("runtime.run full.toml --check").out
    assert not list(tmp_path.glob("*.nc"))
    run = "runtime.run full.toml --output other.nc --threads 1 --device cpu"
    assert tuple(python_m(f"{run} --set time.duration=2 --quiet")) == ("", "")
    assert "%" in python_m(f"{run} --set time.duration=4 --restart --profile").out
    with netCDF4.Dataset(tmp_path / "other.nc") as file:
        assert file["time"][:].tolist() == [0, 2, 4]
    assert "time.duration" in python_m(f"{run} --set time.duration=-1", status=2).err


def test_plot(python_m, full_output, tmp_path):
    shutil.copy(full_output, tmp_path)
    python_m("runtime.plot full.nc --time 20 --variable u --altitude 1600 --line 401000 4801000 403000 4803000 --whole")
    with Image.open(tmp_path / "full.png") as picture:
        assert picture.format == "PNG"
    python_m("runtime.plot full.nc --wind 10 --output wind.tif")
    with rasterio.open(tmp_path / "wind.tif") as raster:
        assert raster.descriptions[:5] == ("speed", "direction", "u", "v", "w")
        assert raster.read(2).mean() == pytest.approx(270, abs=5)


@pytest.mark.parametrize(
    "arguments",
    [
        "gains --scheme leapfrog",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("rho_prime", "push", "momentum_x.advection")),
    ],
)
def test_show(python_m, arguments):
    assert arguments.split()[0].rpartition(".")[2] in python_m(f"stencilgen show {arguments}").out


def test_the_environment_sets_the_cache_and_the_threads(full_case, tmp_path):
    settings = {"STENCILGEN_CACHE": str(tmp_path / "cache"), "POCL_MAX_PTHREAD_COUNT": "3", "PYTHONPATH": str(ROOT)}
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("POCL_")}
    command = [sys.executable, "-m", "runtime.run", "full.toml", "--check", "--device", "Portable"]
    done = subprocess.run(command, cwd=tmp_path, env=inherited | settings, capture_output=True, text=True)
    assert "3 threads" in done.stdout, done.stderr
    assert any((tmp_path / "cache").iterdir())


@pytest.mark.parametrize("schedule", ["cpu", "gpu"])
def test_the_environment_sets_the_schedule(monkeypatch, schedule):
    monkeypatch.setenv("STENCILGEN_SCHEDULE", schedule)
    device = Device(choose_device("cpu", 1, False, comm_world()), find_kernels("leapfrog", None, print), "single")
    assert device.schedule_name == schedule

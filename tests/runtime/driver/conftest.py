import os
import shutil
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import runtime
from runtime.output.transfer import variables_of
from runtime.stepping.clock import Clock

REFINED_HILL = """
[domain]
size = [6400, 4800, 4800]
spacing = 400
levels = 1
cube = 4
[terrain]
shape = "hemisphere"
radius = 800
[atmosphere]
wind = [10, 3]
[time]
duration = 30
[output]
interval = 15
"""


@pytest.fixture
def case_file(tmp_path):
    path = tmp_path / "hill.toml"
    path.write_text(REFINED_HILL)
    return path


@pytest.fixture
def run(case_file):
    """Run the refined hill in this process, and give the path of the named output."""

    def run(name, *changes, **options):
        case = runtime.load_case(case_file, changes)
        return runtime.simulate(case, case_file.with_name(f"{name}.nc"), **{"threads": 1, "quiet": True} | options)

    return run


@pytest.fixture
def contents():
    """Every variable of an output file, with NaN for no value."""

    def read(path):
        with netCDF4.Dataset(path) as dataset:
            numeric = {name: v for name, v in variables_of(dataset).items() if v.dtype.kind == "f"}
            return {name: np.ma.filled(variable[:], np.nan) for name, variable in numeric.items()}

    return read


@pytest.fixture
def signal_after(monkeypatch):
    """Within the block, this process sends itself a signal in the given step."""

    @contextmanager
    def arm(step, number=signal.SIGTERM):
        advance = Clock.advance

        def advance_and_signal(clock, *arguments):
            advance(clock, *arguments)
            if clock.steps == step:
                signal.raise_signal(number)

        with monkeypatch.context() as patch:
            patch.setattr(Clock, "advance", advance_and_signal)
            yield

    return arm


@pytest.fixture
def command(case_file, run, tmp_path_factory):
    """Arguments for subprocess that run the refined hill, with copies of this process's compiled kernels."""
    run("warm", "domain.size=[6400, 1600, 4800]", "time.duration=1", "output.interval=1")
    cache = tmp_path_factory.mktemp("cache")
    for number in range(3):
        shutil.copytree(os.environ["POCL_CACHE_DIR"], cache / "pocl" / str(number))
    common = {"PYTHONPATH": str(Path(runtime.__file__).parents[1]), "STENCILGEN_CACHE": str(cache)}

    def arguments(*options, launcher=(), program=("-m", "runtime.run"), **variables):
        return {
            "args": [*launcher, sys.executable, *program, str(case_file), "--threads", "1", *options],
            "cwd": case_file.parent,
            "env": os.environ | common | variables,
            "text": True,
        }

    return arguments

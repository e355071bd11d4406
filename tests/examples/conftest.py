import shutil
from contextlib import ExitStack
from pathlib import Path

import netCDF4
import pytest

import runtime

EXAMPLES = Path(__file__).parents[2] / "examples"

# One spec holds all three additions to the atmosphere, so that the tests share its kernels.
TOGETHER = """
import canopy, cloud, pollutant
from stencilgen import toolkit as sg

heating = sg.Parameter("heating", "K s-1", 0)

def extend(model):
    for example in (canopy, cloud, pollutant):
        example.extend(model)
    model.add_term(sg.heat, "heating", sg.density * heating)
"""
RIDGE = """
[domain]
size = [9600, 200, 4800]
spacing = 200
levels = 1
cube = 8
[terrain]
shape = "cosine"
height = 500
radius = 1500
[atmosphere]
wind = [10, 0]
[physics]
turbulence = "constant"
viscosity = 0
[parameters]
leaf_drag = 0
humidity = 0
emission = 0
[time]
duration = 600
"""


@pytest.fixture(scope="session")
def together(tmp_path_factory):
    folder = tmp_path_factory.getbasetemp() / "together"
    shutil.copytree(EXAMPLES, folder)
    (folder / "together.py").write_text(TOGETHER)
    return RIDGE.replace("[physics]", f"[physics]\nequations = '{folder / 'together.py'}'")


@pytest.fixture
def run_ridge(run_case, together):
    """Wind over a refined ridge, with each example's physics off until a parameter turns it on."""
    return lambda *changes: run_case(*changes, text=together)


@pytest.fixture
def examples():
    return EXAMPLES


@pytest.fixture
def run_example(tmp_path):
    """Run an example's own case, changed by `table.key=value` settings, and open its output."""
    with ExitStack() as files:

        def run(name, *changes):
            case = runtime.load_case(EXAMPLES / f"{name}.toml", changes)
            return files.enter_context(
                netCDF4.Dataset(runtime.simulate(case, tmp_path / "out.nc", threads=1, quiet=True))
            )

        yield run

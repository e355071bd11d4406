from itertools import count
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from hypothesis import settings

import runtime

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SMALL_HILL = """
[domain]
size = [9600, 6400, 6400]
spacing = 400
[terrain]
shape = "hemisphere"
radius = 1000
[atmosphere]
wind = [10, 0]
[time]
duration = 120
"""


@pytest.fixture
def shared():
    """The folder of third-party data beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the third-party data in ../shared is absent")
    return folder


@pytest.fixture
def run_case(tmp_path):
    """Run a small case in this process, changed by `table.key=value` settings, and open its output."""
    numbers, opened = count(), []

    def run(*changes, text=SMALL_HILL):
        path = tmp_path / f"case{next(numbers)}.toml"
        path.write_text(text)
        result = runtime.simulate(runtime.load_case(path, changes), path.with_suffix(".nc"), threads=1, quiet=True)
        opened.append(netCDF4.Dataset(result))
        return opened[-1]

    yield run
    for dataset in opened:
        dataset.close()


# Every switch of the ground is on, if only just, so that the tests which use it share one set of kernels.
ROUGH_PLAIN = """
[domain]
size = [400, 50, 1000]
spacing = 50
[terrain]
formula = "0"
[surface]
condition = "log-law"
roughness = 0.1
heat_flux = 0
[atmosphere]
wind = [10, 0]
brunt_vaisala = 0
[physics]
coriolis = 1e-12
[sponge]
enabled = false
[time]
duration = 900
[output]
mean_from = 1e6
"""


@pytest.fixture
def run_rough(run_case):
    """As `run_case`, from a neutral wind over a rough plain in two dimensions."""
    return lambda *changes: run_case(*changes, text=ROUGH_PLAIN)


FULL_CASE = """
[domain]
size = [3200, 3200, 6400]
spacing = 400
levels = 1
cube = 4
[terrain]
file = "hill.asc"
crs = "EPSG:32612"
[surface]
condition = "log-law"
heat_flux = 0.01
stability = true
[atmosphere]
wind = [10, 0]
[physics]
coriolis = 1e-4
[time]
duration = 20
[output]
heights = [10]
mean_from = 10
masts = [{name = "top", position = [402000, 4802000], heights = [10]}]
"""


@pytest.fixture(scope="session")
def full_output(tmp_path_factory):
    """The result of a run that writes every kind of variable. Its case lies beside it, as full.toml."""
    folder = tmp_path_factory.mktemp("full")
    x = np.linspace(-2, 2, 20)
    header = "ncols 20\nnrows 20\nxllcorner 400000\nyllcorner 4800000\ncellsize 200"
    np.savetxt(folder / "hill.asc", 1000 + 300 * np.exp(-(x**2) - x[:, None] ** 2), header=header, comments="")
    (folder / "full.toml").write_text(FULL_CASE)
    return runtime.simulate(runtime.load_case(folder / "full.toml"), folder / "full.nc", threads=1, quiet=True)

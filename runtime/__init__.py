"""Runs a case on the generated kernels: `simulate(load_case("case.toml"))`."""

import os

# HDF5 reads this on loading, and would refuse file systems that have no flock. No file is written that others can read.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

from runtime.case import load_case
from runtime.driver.simulation import simulate

__all__ = ["load_case", "simulate"]

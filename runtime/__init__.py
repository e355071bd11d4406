"""Runs a case on the generated kernels: `simulate(load_case("case.toml"))`."""

import gc
import os

# HDF5 reads this on loading, and would refuse file systems that have no flock. No file is written that others can read.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

# Imports leave no garbage, and looking for it takes a sixth of their time.
_was_collecting = gc.isenabled()
gc.disable()
try:
    from runtime.case import load_case
    from runtime.driver.simulation import simulate
finally:
    if _was_collecting:
        gc.enable()

__all__ = ["load_case", "simulate"]

"""Runs a case on the generated kernels: `simulate(load_case("case.toml"))`."""

from runtime.case import load_case
from runtime.driver.simulation import simulate

__all__ = ["load_case", "simulate"]

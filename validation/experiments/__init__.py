"""One module for each experiment, in the order of the page."""

from importlib import import_module

from validation.experiment import Experiment

_NAMES = (
    "density_current",
    "thermal",
    "gravity_wave",
    "ridge_drag",
    "rippled_ridge",
    "inversion",
    "potential_flow",
)
EXPERIMENTS: dict[str, Experiment] = {name: import_module(f"{__name__}.{name}").EXPERIMENT for name in _NAMES}

import numpy as np
import pytest

from runtime.output import Layout, LevelBox, Mast, Variable


@pytest.fixture
def layout():
    """Two levels, with the finer box away from the origin, and everything optional but a projection."""
    return Layout(
        origin=(330000.0, 4800000.0, 1500.0),
        levels=[
            LevelBox(0, (0, 0, 0), (4, 6, 8), (200, 100, 50), np.array([[0, 0, 0, 2, 2, 2]])),
            LevelBox(1, (2, 4, 6), (2, 4, 6), (100, 50, 25), np.array([[2, 4, 6, 4, 6, 8]])),
        ],
        variables=[
            Variable("w", "corner", "m s-1", "vertical wind", "upward_air_velocity"),
            Variable("theta", "cell", "K", "potential temperature", "air_potential_temperature", np.float64),
            Variable("w_mean", "corner", "m s-1", "mean of w", attributes={"cell_methods": "time: mean"}),
        ],
        heights=[10, 100],
        masts=[Mast("Höhe", 330100, 4800100, 10), Mast("B", 330200, 4800300, 40)],
        attributes={"case": 'title = "é"', "cubes": 2, "device": "cpu", "spec_hash": "abc"},
    )

import numpy as np
from scipy.special import erfc


def warmed(distance, time, diffusivity=100):
    """A half-space whose wall has warmed by one kelvin a second, from Carslaw and Jaeger."""
    s = distance / np.sqrt(4 * diffusivity * time)
    return time * ((1 + 2 * s**2) * erfc(s) - 2 * s * np.exp(-(s**2)) / np.sqrt(np.pi))


def test_heat_spreads_from_a_slope_as_from_a_plane_wall(run_example):
    result = run_example("warm_wall")
    fine = result["level_1"]
    z, x = np.meshgrid(fine["z"][:], fine["x"][:], indexing="ij")
    distance = (z - (4000 - abs(x)) * 0.57735) * np.cos(np.pi / 6)
    wanted = (warmed(distance, 1800) - warmed(distance, 1200)) / 60
    # Half way up the slope, the ridge and the plain are not yet felt.
    along = (abs(x) - 2000) * np.cos(np.pi / 6) - (z - 1155) * np.sin(np.pi / 6)
    error = (fine["warmth"][-1, :, 0] - wanted)[(abs(along) < 500) & (distance > 0)]
    flux = 4 / 3 * np.sqrt(100 / np.pi) * (1800**1.5 - 1200**1.5) / 60 / np.cos(np.pi / 6)
    given = result["given"][-1, 0, abs(abs(result["x"][:]) - 2000) < 450]
    assert error.count() > 100 and abs(error).max() < 0.05
    assert abs(given.mean() / flux - 1) < 0.005
    assert abs(result["warmth_total"][-1] / result["given_total"][-1] - 1) < 1e-6

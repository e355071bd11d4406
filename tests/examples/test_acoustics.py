import numpy as np
import pytest
from scipy.special import eval_legendre, spherical_jn, spherical_yn


def scattered(x, r, time, radius=1000, start=-3000, width=800, speed=340):
    """What a rigid sphere adds to the pulse: Rayleigh's series for each wavenumber in it."""
    k, n = np.linspace(0, 7 / width, 141)[1:, None], np.arange(20)
    spectrum = width / np.sqrt(np.pi) * np.exp(-((k * width / 2) ** 2) - 1j * k * (start + speed * time))
    slope = spherical_jn(n, k * radius, True)
    weights = -spectrum * (2 * n + 1) * 1j**n * slope / (slope + 1j * spherical_yn(n, k * radius, True))
    kr = k[..., None] * r
    waves = (spherical_jn(n[:, None], kr) + 1j * spherical_yn(n[:, None], kr)) * eval_legendre(n[:, None], x / r)
    return k[0, 0] * np.einsum("kn,knp->p", weights, waves).real


@pytest.mark.slow
def test_a_hemisphere_scatters_a_pulse_as_a_sphere_does(run_example):
    result = run_example("acoustics", "time.duration=10")
    fine = result["level_1"]
    z, y, x = np.meshgrid(fine["z"][:], fine["y"][:], fine["x"][:], indexing="ij")
    r = np.sqrt(x**2 + y**2 + z**2)
    chosen = np.flatnonzero((r < 1500) & ~np.ma.getmaskarray(fine["p"][-1]))[::11]
    x, r, found = x.flat[chosen], r.flat[chosen], fine["p"][-1].ravel()[chosen]
    added = scattered(x, r, 10)
    error = found - np.exp(-(((x - 400) / 800) ** 2)) - added
    assert abs(added).max() > 0.4 and abs(error).max() < 0.08
    assert 0.99 < result["energy"][-1] / result["energy"][0] <= 1

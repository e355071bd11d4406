import numpy as np
import pytest

SHORT_STEPS = ("output.interval=450", "output.mast_interval=15")
MAST = 'output.masts=[{name="m", position=[0, 0], heights=[10, 100]}]'


def neutral_density(z):
    return 1e5 / (287 * 300) * (1 - 9.81 * z / (1004.5 * 300)) ** 2.5


def momentum_lost(result, name, record):
    """Per unit of map area, over the density at the floor."""
    corners = result[name][record, :, 0]
    cells = np.ma.stack([corners[1:, 1:], corners[1:, :-1], corners[:-1, 1:], corners[:-1, :-1]]).mean(axis=0)
    z = result["z"][:]
    weights = result["volume_fraction"][:, 0] * (neutral_density(z) / neutral_density(0))[:, None] * (z[1] - z[0])
    return (weights * (10 - cells)).sum(axis=0).mean()


def late_stress(result, name="u"):
    return (momentum_lost(result, name, 2) - momentum_lost(result, name, 1)) / 450


def log_law_stress(result):
    """From the wind at each height of the mast."""
    wind = result["u_mast"][:, result["mast_time"][:] > 450].data
    return np.mean((0.4 * wind) ** 2, axis=1) / np.log(result["mast_height"][:].data / 0.1) ** 2


def test_stress_is_the_log_laws_wherever_the_ground_cuts_the_cells(run_rough):
    results = [run_rough(f'terrain.formula="{ground}"', *SHORT_STEPS, MAST) for ground in (0, 1, 25, 49)]
    stresses = [late_stress(result) for result in results]
    for result, stress in zip(results, stresses, strict=True):
        assert log_law_stress(result) == pytest.approx(stress, rel=0.07)
    assert max(stresses) < 1.03 * min(stresses)
    # The lid is no ground.
    assert results[0]["u"][-1, -1].min() > 9.99
    # In the wall layer the closure's energy is in balance with the stress: e = u*² / √(Cm Ce).
    assert results[0]["tke"][-1, 0].mean() == pytest.approx(5 * stresses[0], rel=0.2)


def test_stress_in_cells_flatter_than_wide(run_rough):
    flat_cells = ("domain.spacing=[100, 100, 20]", "domain.size=[400, 100, 1000]", 'terrain.formula="7"')
    result = run_rough(*flat_cells, *SHORT_STEPS, MAST)
    assert late_stress(result) == pytest.approx(log_law_stress(result)[0], rel=0.05)


def test_stress_acts_on_the_true_area_of_a_slope(run_rough):
    along_the_ridge = ("domain.size=[3200, 50, 2400]", "atmosphere.wind=[0, 10]", *SHORT_STEPS)
    plain, ridge = (run_rough(*along_the_ridge, f'terrain.formula="13 + {s} * abs(x)"') for s in (0, 0.8))
    density = neutral_density(640) / neutral_density(0)
    assert late_stress(ridge, "v") / late_stress(plain, "v") / density == pytest.approx(np.hypot(1, 0.8), rel=0.1)


def test_very_rough_cliffs_and_small_cells_only_slow_the_wind(run_rough):
    cliffs = 'terrain.formula="49.999 + 300 * min(1, max(0, (260 - abs(x)) / 20))"'
    result = run_rough("domain.size=[1200, 50, 1000]", cliffs, "surface.roughness=30", "atmosphere.wind=[0, 30]")
    assert 0 <= result["v"][-1].min() < 10
    assert result["v"][-1].max() < 30.01


def test_heated_slope_drives_wind_up_it_and_keeps_the_heat(run_rough):
    result = run_rough(
        "domain.size=[4000, 50, 2000]",
        'terrain.formula="10 + 400 * cos(pi * x / 4000)**2"',
        'surface.heat_flux="0.05 + z / 4000"',
        "atmosphere.wind=[0, 0]",
        "atmosphere.brunt_vaisala=0.01",
        "output.heights=[25]",
    )
    x, u = result["xn"][:], result["u_agl"][-1, 0, 0]
    slopes = (abs(x) > 500) & (abs(x) < 1500)
    assert (-np.sign(x) * u)[slopes].min() > 0.3

    def theta(z):
        return 300 * np.exp(1e-4 * z / 9.81)

    def density(z):
        exner = 1 + 9.81**2 / (1004.5 * 1e-4) * (1 / theta(z) - 1 / 300)
        return 1e5 * exner**2.5 / (287 * theta(z))

    air = result["volume_fraction"][:] * 50
    heat = air * (density(result["z"][:])[:, None, None] + result["rho_prime"][:]) * result["theta"][:].astype(float)
    ground = result["terrain"][0, :-1]
    put_in = 900 * (density(ground) * (0.05 + ground / 4000)).sum()
    assert (heat[-1] - heat[0]).sum() == pytest.approx(put_in, rel=0.003)


def test_wind_that_the_ground_has_slowed_turns_in_inertial_circles(run_rough):
    """For the whole column, d(u + iv)/dt = −if (u + iv) − stress, and smooth ground keeps the stress steady."""
    period = 1200
    result = run_rough(
        f"physics.coriolis={2 * np.pi / period}", "surface.roughness=1e-9", "time.duration=1200", "output.interval=300"
    )
    z = result["zn"][:]
    departure = result["u"][:, :, 0, 0] - 10 + 1j * result["v"][:, :, 0, 0]
    transport = np.trapezoid(departure * neutral_density(z) / neutral_density(0), z)
    stress, f = (0.4 * 10 / np.log(32 / 1e-9)) ** 2, 2 * np.pi / period
    exact = 1j * stress / f * (1 - np.exp(-1j * f * result["time"][:]))
    assert abs(transport - exact).max() < 0.04 * abs(exact).max()

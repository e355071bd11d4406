import numpy as np
import pytest
from scipy.integrate import solve_ivp

G, R, CP, VAPOUR_R, LATENT = 9.81, 287, 1004.5, 461.5, 2.5e6
THETA, N, HUMIDITY = 288, 0.008, 0.9
MOIST = (f"atmosphere.theta={THETA}", f"atmosphere.brunt_vaisala={N}", f"parameters.humidity={HUMIDITY}")


def base_pressure(z):
    return 1e5 * (1 + G**2 / (CP * THETA * N**2) * np.expm1(-(N**2) * z / G)) ** (CP / R)


def saturation(temperature, pressure):
    return R / VAPOUR_R * 611.7 * np.exp(LATENT / VAPOUR_R * (1 / 273.16 - 1 / temperature)) / pressure


def lifted(water, pressure):
    """Temperature and cloud of the message with this much water: the dry adiabat, then the textbook's moist one."""
    z = np.linspace(500, -50, 100)
    upstream = THETA * np.exp(N**2 * z / G) * (base_pressure(z) / 1e5) ** (R / CP), base_pressure(z)
    first_temperature, first_pressure = (np.interp(water, HUMIDITY * saturation(*upstream), each) for each in upstream)

    def lapse(p, t):
        most = saturation(t, p) * (saturation(t, p) < water)
        return (R * t + LATENT * most) / (CP + LATENT**2 * most / (VAPOUR_R * t**2)) / p

    path = solve_ivp(lapse, (first_pressure, pressure), [first_temperature], first_step=1, max_step=20)
    temperature = path.y[0, -1]
    return temperature, water - saturation(temperature, pressure)


def test_a_cloud_caps_the_ridge_with_the_water_of_a_lifted_parcel(run_ridge):
    result = run_ridge(*MOIST, "time.duration=450", "output.interval=150")
    water = result["vapour_total"][:] + result["cloud_total"][:]
    assert result["cloud_total"][0] == 0 < result["cloud_total"][-1]
    np.testing.assert_allclose(water, water[0], rtol=2e-6)

    fine = result["level_1"]
    cloud, x, z = fine["cloud"][-1, :, 0], fine["x"][:], fine["z"][:]
    assert cloud.min() == 0
    assert cloud[z < 600][:, abs(x) > 1500].max() == 0

    pressure = base_pressure(z)[:, None] + fine["p_prime"][-1, :, 0].filled(0)
    temperature = fine["theta"][-1, :, 0] * (pressure / 1e5) ** (R / CP)
    temperature = temperature.filled(np.nan)
    humidity = fine["vapour"][-1, :, 0] / saturation(temperature, pressure)
    assert humidity.max() < 1.001 and humidity[cloud > 0].min() > 0.999

    total_water = fine["vapour"][-1, :, 0] + cloud
    for height in (600, 700, 800):
        point = np.argmax(z > height), np.argmin(abs(x))
        expected_temperature, expected_cloud = lifted(float(total_water[point]), pressure[point])
        assert cloud[point] == pytest.approx(expected_cloud, abs=3e-5)
        assert temperature[point] == pytest.approx(expected_temperature, abs=0.1)


def test_a_term_in_the_heat_equation_warms_the_air_at_its_rate(run_ridge):
    result = run_ridge("atmosphere.wind=[0, 0]", "atmosphere.brunt_vaisala=0", "sponge.enabled=false",
                       "parameters.heating=0.01", "time.duration=50")  # fmt: skip
    assert abs(result["theta"][-1] - result["theta"][0] - 0.5).max() < 0.005

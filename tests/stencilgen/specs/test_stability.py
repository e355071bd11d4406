"""Heat from the ground and Monin–Obukhov stability, against similarity as Dyer and Paulson wrote it."""

import math

import netCDF4
import numpy as np
import pytest

import runtime
from runtime.errors import InputError

COLUMN = """
[domain]
size = [2000, 2000, 200]
spacing = [2000, 2000, 10]
[terrain]
formula = "3"
[surface]
condition = "log-law"
roughness = 0.1
[atmosphere]
wind = [6, 0]
brunt_vaisala = 0
[physics]
turbulence = "rans"
coriolis = 1e-4
[sponge]
enabled = false
[time]
duration = 600
[numerics]
sound_speed = 30
"""
PLAIN = """
[domain]
size = [4000, 50]
ground_spacing = 50
[terrain]
formula = "0"
[surface]
roughness = 0.05
[atmosphere]
wind_speed = 7
wind_direction = 270
wind_height = 10
[time]
steady = true
[output]
heights = [4, 10, 80]
"""
TKE = ("physics.turbulence=tke", "domain.size=[40, 10, 200]", "domain.spacing=10")


def psi_m(zeta):
    x = (1 - 16 * np.minimum(zeta, 0)) ** 0.25
    return np.log((1 + x**2) * (1 + x) ** 2 / 8) - 2 * np.arctan(x) + np.pi / 2 - 5 * np.maximum(zeta, 0)


def psi_h(zeta):
    return 2 * np.log((1 + np.sqrt(1 - 16 * np.minimum(zeta, 0))) / 2) - 5 * np.maximum(zeta, 0)


def on_ground(result, name, record=-1):
    return float(result[name][record].mean())


@pytest.mark.slow
@pytest.mark.parametrize(("length", "ground"), [(-40, 7), (150, 3)])
def test_a_plain_keeps_a_stratified_inflow(run_case, length, ground):
    result = run_case(f"atmosphere.obukhov_length={length}", f"terrain.offset={ground}", text=PLAIN)
    level, heights = [result, *result.groups.values()][-1], np.array([4, 10, 80])
    profile = np.log(heights / 0.05) - psi_m(heights / length)
    friction = 0.4 * 7 / profile[1]
    inside, middles = abs(level["xn"][:]) <= 2000, abs(level["x"][:]) <= 2000
    wind = level["u_agl"][-1, :, 0][:, inside].filled(np.nan) / (friction / 0.4 * profile[:, None])
    z = level["z"][:].data - ground
    air = (z > 12) & (z < 80)
    theta = level["theta"][-1, air, 0][:, middles].filled(np.nan)
    law = friction**2 * 300 / (0.16 * 9.81 * length) * (np.log(z[air]) - psi_h(z[air] / length))
    found = {name: level[name][-1, 0][middles].data for name in result.variables if result[name].ndim == 3}
    assert result.steady_reached == 1
    assert wind == pytest.approx(1, abs=0.04)
    assert theta[-1] - theta[0] == pytest.approx(law[-1] - law[0], rel=0.15)
    assert found["friction_velocity"] == pytest.approx(friction, rel=0.05)
    assert found["inverse_obukhov_length"] == pytest.approx(1 / length, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("heating", ["temperature=298", "temperature=303", "heat_flux=-0.02", "heat_flux=0.2"])
def test_the_fluxes_give_the_obukhov_length_that_they_were_found_with(run_case, heating):
    changes = (*TKE, f"surface.{heating}", "surface.stability=true", "parameters.mixed_layer_depth=0")
    result = run_case(*changes, "time.duration=5", text=COLUMN)
    friction, flux = (on_ground(result, name) for name in ("friction_velocity", "heat_flux"))
    assert on_ground(result, "inverse_obukhov_length") == pytest.approx(
        -0.4 * 9.81 * flux / (300 * friction**3), rel=0.02
    )


@pytest.mark.slow
def test_the_first_fluxes_on_a_slope_are_those_of_similarity_on_its_true_area(run_case):
    """The wind blows along a ridge whose sides have a slope of 1, so the wall layer is 10/√2 m thick."""
    ridge = ("domain.size=[400, 10, 400]", "terrain.formula=3 + abs(x)", "atmosphere.wind=[0, 3]", "time.duration=0")
    neutral, cold = (
        run_case(*TKE, *ridge, "surface.temperature=295", f"surface.stability={flag}", text=COLUMN)
        for flag in ("false", "true")
    )
    cosine, height = 0.5**0.5, 5 * 0.5**0.5
    wind, warmth = 0.4 * 3 / neutral["friction_velocity"][0, 0, 10], np.log1p(height / 0.1)
    zeta = np.linspace(0, 1, 2000)
    richardson = zeta * (warmth + 5 * zeta) / (wind + 5 * zeta) ** 2
    stable = 5 * np.interp(9.81 * cosine * height * 5 / (300 * 3**2), richardson, zeta)
    assert neutral["heat_flux"][0, 0, 10] == pytest.approx(-0.16 * 3 * 5 / (wind * warmth) / cosine, rel=0.01)
    assert cold["friction_velocity"][0, 0, 10] == pytest.approx(0.4 * 3 / (wind + stable), rel=0.02)
    assert cold["heat_flux"][0, 0, 10] == pytest.approx(-2.4 / (wind + stable) / (warmth + stable) / cosine, rel=0.03)


def test_a_calm_over_very_cold_ground_cools_slowly_and_never_below_the_ground(run_case):
    result = run_case("surface.temperature=270", "atmosphere.wind=[0, 0]", text=COLUMN)
    assert 270 < result["theta"][-1].min() < 299.99
    # With the least wind, and ζ at its bound of 1.
    assert on_ground(result, "heat_flux") == pytest.approx(-0.16 * 0.1 * 30 / (np.log(51) + 5) ** 2, rel=0.1)
    assert abs(result["u"][-1]).max() < 0.01


def test_a_calm_over_warm_ground_gives_the_flux_of_free_convection(run_case):
    """It goes as Δθ to the power of 3/2, with gusts from a mixed layer."""
    calm = ("atmosphere.wind=[0, 0]", "time.duration=0")
    fluxes = [on_ground(run_case(*calm, f"surface.temperature={t}", text=COLUMN), "heat_flux") for t in (302, 308)]
    assert 0.02 < fluxes[0] < 0.2
    assert fluxes[1] / fluxes[0] == pytest.approx(8, rel=0.03)


def test_more_cooling_than_the_wind_can_carry_leaves_it_a_stress(run_case):
    result = run_case("surface.heat_flux=-0.1", "atmosphere.wind=[1, 0]", text=COLUMN)
    assert 0 < on_ground(result, "friction_velocity") < 0.4 / np.log(50)
    assert on_ground(result, "heat_flux") == pytest.approx(-0.1)


def test_the_air_gains_the_integral_of_a_flux_that_changes(run_case):
    result = run_case('surface.heat_flux="0.2 * max(0, sin(t / 100))"', "output.interval=50", text=COLUMN)
    density = 1e5 / (287 * 300) * (1 - 9.81 * result["z"][:] / (1004.5 * 300)) ** 2.5
    warming = result["theta"][-1, :, 0, 0].astype(float) - 300
    gained = (10 * result["volume_fraction"][:, 0, 0] * density * warming).sum()
    assert gained == pytest.approx(1e5 / (287 * 300) * 0.2 * 200, rel=0.01)
    flux = 0.2 * np.maximum(0, np.sin(result["time"][:].data / 100))
    assert result["heat_flux"][:, 0, 0].data == pytest.approx(flux, abs=0.001)


@pytest.mark.slow
def test_without_the_log_law_the_grounds_warmth_diffuses_as_an_error_function(run_case):
    still = (
        "surface.condition=no-slip",
        "physics.turbulence=constant",
        "physics.viscosity=2",
        "atmosphere.wind=[0, 0]",
    )
    result = run_case(*still, "surface.temperature=299", text=COLUMN)
    exact = [300 - math.erfc((z - 3) / (2 * math.sqrt(2 * 600))) for z in result["z"][:]]
    # The wall layer spreads the flux over two cells, which is as if the ground lay up to a quarter cell higher.
    assert result["theta"][-1, :, 0, 0].data == pytest.approx(exact, abs=2.5 / math.sqrt(math.pi * 2 * 600))


@pytest.mark.slow
@pytest.mark.parametrize("stop", [225, 250])
def test_a_restart_is_exact_while_the_ground_changes(tmp_path, stop):
    path = tmp_path / "case.toml"
    path.write_text(COLUMN)
    changes = ("domain.size=[8000, 2000, 200]", 'surface.temperature="300 + 3 * sin(t / 300 + x / 2000)"')
    for name, duration, restart in (("whole", 400, False), ("parts", stop, False), ("parts", 400, True)):
        case = runtime.load_case(path, [*changes, f"time.duration={duration}", "output.interval=25"])
        runtime.simulate(case, tmp_path / f"{name}.nc", threads=1, quiet=True, restart=restart)
    with netCDF4.Dataset(tmp_path / "whole.nc") as whole, netCDF4.Dataset(tmp_path / "parts.nc") as parts:
        assert np.ptp(whole["heat_flux"][-1]) > 0.01
        for name in ("theta", "u", "tke", "heat_flux"):
            np.testing.assert_array_equal(whole[name][:], parts[name][:])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["surface.temperature=15"], "surface.temperature: is 15 K .* kelvins"),
        (["surface.temperature=265 - 0.5 * t"], "surface.temperature: .* at t = .* seconds"),
        (["surface.temperature=280", "surface.heat_flux=0"], "cannot be used with surface.heat_flux"),
        (["surface.temperature=280 - t", "time.steady=true"], "cannot become steady"),
        (["surface.stability=true", "surface.condition=no-slip"], "part of the log law"),
        (["terrain.formula=t"], "terrain.formula: the time t"),
        (["atmosphere.obukhov_length=100"], "atmosphere.wind_height: is missing"),
        (["atmosphere.obukhov_length=0", "atmosphere.wind_height=10"], "leave it out in neutral air"),
    ],
)
def test_refusals(run_case, changes, message):
    with pytest.raises(InputError, match=message):
        run_case(*changes, text=COLUMN)

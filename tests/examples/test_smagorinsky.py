import numpy as np
import pytest

from runtime.errors import InputError

NEUTRAL = "atmosphere.brunt_vaisala=0", "atmosphere.theta_perturbation=0", "parameters.gravity=0"
SHEAR = "domain.size=[80, 10, 400]", "data.initial_u={formula='5 * cos(pi * z / 400)'}", "time.duration=10"


@pytest.mark.slow
def test_a_shear_loses_energy_at_smagorinsky_s_rate(run_example):
    """The energy falls by the mean of (c Δ)² |S|³, and the mean of |sin|³ is 4 / 3π."""
    result = run_example("smagorinsky", *NEUTRAL, *SHEAR, "parameters.smagorinsky=1")
    shear, area = 5 * np.pi / 400, 10.0**2
    wanted = area * shear * np.sin(np.pi * result["z"][:] / 400)
    assert np.allclose(result["eddy_viscosity"][0, :, 0, 0], wanted, rtol=1e-3)
    energy = np.trapezoid(result["u"][:, :, 0, 0].astype(float) ** 2 / 2, result["zn"][:]) / 400
    assert energy[0] - energy[-1] == pytest.approx(10 * area * shear**3 * 4 / (3 * np.pi), rel=0.01)
    assert not result["tke"][-1].any()
    with pytest.raises(InputError, match="replaces viscosity, which no term"):
        run_example("smagorinsky", "physics.turbulence='none'")

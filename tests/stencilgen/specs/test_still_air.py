"""Long steps in a calm or a uniform wind, where no upwinding damps what the splitting might excite."""

import numpy as np
import pytest

CALM = """
[domain]
size = [8000, 500, 20000]
spacing = 500
[terrain]
formula = "0"
[atmosphere]
brunt_vaisala = 0.01
theta_perturbation = "0.001 * exp(-(x / 700)**2 - ((z - 3000) / 600)**2)"
[physics]
turbulence = "none"
[sponge]
enabled = false
[time]
duration = 15000
"""


def test_a_faint_bubble_leaves_no_more_pressure_than_its_own_weight(run_case):
    weight = 1.2 * 9.81 * 0.001 / 288 * 600 * np.sqrt(np.pi)
    assert abs(run_case(text=CALM)["p_prime"][-1]).max() < weight


def test_long_steps_let_no_sound_grow_where_flat_cells_of_two_levels_meet(run_case):
    mesh = ["domain.size=[4800, 200, 1800]", "domain.spacing=[200, 200, 50]", "domain.levels=2", "domain.cube=2"]
    ground = "terrain.formula=207.5 + 85 * sin(x / 382 + 2.94) + 29 * sin(x / 191 + 2.3) + 38 * sin(x / 254.6 + 0.1)"
    noise = ["atmosphere.theta_perturbation=1e-4 * sin(x * x + z * z)", "atmosphere.brunt_vaisala=0.02"]
    result = run_case(*mesh, ground, *noise, "time.duration=1000", text=CALM)
    assert abs(result["level_2/w"][-1]).max() < 9.81 * 1e-4 / 300 / 0.02 * 3


@pytest.mark.parametrize(
    ("size", "wind", "stability"), [([5600, 1600, 4000], 18, 0.002), ([11200, 200, 12000], 10, 0.02)]
)
def test_faint_noise_stays_faint_in_a_uniform_wind(run_case, size, wind, stability):
    air = [f"atmosphere.wind=[{wind}, 0]", f"atmosphere.brunt_vaisala={stability}", "sponge.enabled=true"]
    noise, mesh = (
        "atmosphere.theta_perturbation=1e-4 * sin(x * x + z * y + z * z)",
        [f"domain.size={size}", "domain.spacing=200"],
    )
    result = run_case(*mesh, *air, noise, f"time.duration={108000 / wind}", text=CALM)
    assert abs(result["p_prime"][-1]).max() < 1.2 * 9.81 * 1e-4 / 300 * size[2]

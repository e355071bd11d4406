"""Long steps in a calm, where no upwinding damps what the splitting might excite."""

import numpy as np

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

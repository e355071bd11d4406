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

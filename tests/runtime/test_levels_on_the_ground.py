"""Runs in which the ground outside a box is cut by coarse cells."""

import numpy as np
import pytest

from runtime.errors import InputError

RIDGE = """
[domain]
size = [16000, 200, 8000]
spacing = 200
levels = 1
cube = 4
coarse_ground = true
refine = [{level = 1, box = [[-2500, 1500], [0, 0], [0, 2500]]}]
[terrain]
formula = "130 + 400 / (1 + (x / 2000)**2)"
[atmosphere]
wind = [10, 0]
[time]
duration = 900
"""
ROUGH = (
    "domain.size=[3200, 3200, 1600]",
    "domain.spacing=[200, 200, 50]",
    "domain.levels=2",
    "domain.refine=[{level = 2, box = [[0, 10], [0, 10], [0, 1]]}]",
    "terrain.formula=148 + 18.5 * sin((4 * x - y) / 509.3 + 1.71) + 15.3 * sin((3 * x + 4 * y) / 509.3 + 2.3)"
    " + 76.4 * sin(x / 509.3 + 0.27) + 12.1 * sin((2 * x - 6 * y) / 509.3 + 6)"
    " + 18.5 * sin((x - 4 * y) / 509.3 + 1.41)",
)
CALM = ("atmosphere.wind=[0, 0]", "physics.turbulence=none")


def largest(result, name):
    return max(abs(level[name][-1]).max() for level in (result, *result.groups.values()))


def test_lee_waves_in_the_box_are_those_of_fine_ground_everywhere(run_case):
    def in_box(level):
        rows, columns = level["zn"][:] <= 2500, abs(level["xn"][:] + 500) <= 2000
        return level["w"][-1, rows, 0, columns][np.count_nonzero(level["zn"][:] < 600) :]

    coarse, fine = (run_case(f"domain.coarse_ground={flag}", text=RIDGE)["level_1"] for flag in ("true", "false"))
    assert coarse["x"].size < fine["x"].size / 2
    assert (in_box(coarse) - in_box(fine)).std() < 0.05 * in_box(fine).std()


def test_a_sheared_wind_over_rough_ground_keeps_its_mass(run_case, tmp_path):
    (tmp_path / "shear.csv").write_text("z,theta,u,v\n0,300,2,0\n130,300.4,9,-5\n320,301.5,13,4\n2000,308,8,0\n")
    text = RIDGE.replace("wind = [10, 0]", 'sounding = "shear.csv"')
    result = run_case(*ROUGH, "time.duration=30", text=text)
    assert largest(result, "w") > 1
    assert result["mass"][-1] == pytest.approx(result["mass"][0], rel=2e-9)


def test_a_cold_layer_in_balance_stays_all_but_at_rest(run_case):
    """Its weight over half a coarse cell could drive 2.5 m/s."""
    cold = ("atmosphere.theta_perturbation=-3 * exp(-z / 1500)", "atmosphere.balanced=true")
    assert largest(run_case(*CALM, *cold, text=RIDGE), "w") < 0.5


def test_faint_noise_does_not_grow_where_the_levels_meet(run_case):
    noise = ("atmosphere.theta_perturbation=1e-4 * sin(x * x + z * y + z * z)", "atmosphere.brunt_vaisala=0")
    result = run_case(*ROUGH, *CALM, *noise, "time.duration=100", text=RIDGE)
    assert largest(result, "w") < 9.81 * 1e-4 / 300 * 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("domain.refine=[]", r"domain\.coarse_ground: .* level = 1"),
        ("numerics.scheme=leapfrog", r"domain\.coarse_ground: .*split-explicit"),
        ("terrain.formula=7700", r"domain\.size: .* 2 cells above"),
    ],
)
def test_refusals(run_case, change, message):
    with pytest.raises(InputError, match=message):
        run_case(change, text=RIDGE)

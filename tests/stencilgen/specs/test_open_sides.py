"""No small disturbance grows where open sides meet cut cells: the eigenvalues of a whole step."""

import numpy as np
import pytest

import runtime
from runtime.device.mpi import comm_world
from runtime.driver.plan import build_solver, plan_run
from runtime.schedule.level import place_of
from runtime.stepping.limits import measure_limits
from runtime.stepping.state import state_of

CASE = """
[domain]
size = [600, 600, 700]
spacing = 100
boundaries = "open"
[atmosphere]
brunt_vaisala = 0
[physics]
turbulence = "none"
[sponge]
enabled = false
[numerics]
precision = "double"
[time]
duration = 1
"""


def step_matrix(solver, spin_up):
    """By differences, about the starting state, or with `spin_up` the one that the flow settles to."""
    level = solver.levels[0]
    layers = range(level.patch.window.shape[0])
    masks = {s.field: level.patch.computed(place_of(solver.manifest, s.field)) for s in state_of(solver)}
    ends = np.cumsum([mask.sum() for mask in masks.values()])
    limits = measure_limits(solver)

    def read():
        return np.concatenate([level.read(field, layers)[mask] for field, mask in masks.items()])

    def step(state):
        for (field, mask), values in zip(masks.items(), np.split(state, ends), strict=False):
            whole = np.zeros(mask.shape)
            whole[mask] = values
            level.write(field, whole)
        solver.exchange.written(masks, 0)
        solver.run(solver.manifest.diagnose)
        solver.step(1.0, limits.safe / 2, limits.substep)
        return read()

    start = read()
    for _ in range(200 * spin_up):
        start = step(start)
    after = step(start)
    nudges = np.repeat([{"p_prime": 1e-4, "rho_prime": 1e-9}.get(field, 1e-6) for field in masks], np.diff([0, *ends]))
    return np.transpose([(step(start + nudge) - after) / nudges for nudge in np.diag(nudges)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ground", "wind", "has_strips"),
    [
        ("210 + 0.3 * x - 0.35 * y", [7, 6], True),
        ("170 + 120 * sin(y / 75) + 45 * cos(y / 33)", [-10, 0], False),
    ],
    ids=["a slope that cuts every side", "ridges along the wind, without even the strips"],
)
def test_no_mode_grows_without_mixing_or_a_sponge(tmp_path, ground, wind, has_strips):
    (tmp_path / "case.toml").write_text(CASE)
    case = runtime.load_case(tmp_path / "case.toml", [f'terrain.formula="{ground}"', f"atmosphere.wind={wind}"])
    plan = plan_run(case, comm_world(), lambda note: None)
    if not has_strips:
        plan.parameters |= {"mean_wind_speed": 0, "least_strip_speed": 0}
    gains = abs(np.linalg.eigvals(step_matrix(build_solver(plan, comm_world(), threads=1), has_strips)))
    assert gains.max() < 1 + 1e-4

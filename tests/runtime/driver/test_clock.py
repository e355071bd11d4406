import pytest

from benchmarks.workers.steps import Stepper
from runtime import load_case
from runtime.stepping.clock import Clock
from runtime.stepping.limits import Limits


@pytest.mark.parametrize(
    ("safe", "finest_substeps", "chosen"),
    [(40.2, 1, 40), (41.9, 1, 41.9), (6.4, 4, 6), (6.4, 1, 6.4), (5.5, 4, 5.5)],
)
def test_a_step_is_cut_to_an_even_number_of_substeps_only_where_that_is_cheaper(safe, finest_substeps, chosen):
    limits = Limits({}, safe, "advection", substep=1, finest_substeps=finest_substeps)
    assert Clock(last_choice=safe).choose(limits, None, 1e6) == pytest.approx(chosen)


@pytest.mark.parametrize(
    ("changes", "share"), [([], 0.25), (["atmosphere.theta_perturbation=exp(-(x / 900)**2)"], 0.05)]
)
def test_only_disturbed_air_starts_with_a_very_short_step(case_file, changes, share):
    stepper = Stepper(load_case(case_file, changes), threads=1)
    safe = stepper.limits.safe
    stepper.clock.choose(stepper.limits, None, 1e6)
    assert stepper.clock.last_choice == pytest.approx(share * safe)

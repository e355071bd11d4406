import pytest

from runtime.stepping.clock import Clock
from runtime.stepping.limits import Limits


@pytest.mark.parametrize(
    ("safe", "finest_substeps", "chosen"),
    [(40.2, 1, 40), (41.9, 1, 41.9), (6.4, 4, 6), (6.4, 1, 6.4), (5.5, 4, 5.5)],
)
def test_a_step_is_cut_to_an_even_number_of_substeps_only_where_that_is_cheaper(safe, finest_substeps, chosen):
    limits = Limits({}, safe, "advection", substep=1, finest_substeps=finest_substeps)
    assert Clock(last_choice=safe).choose(limits, None, 1e6) == pytest.approx(chosen)

import re

import numpy as np
import pytest

from runtime.errors import InputError, UnstableError
from runtime.stepping.solver import Solver

SECTION = ["domain.size=[6400, 400, 4800]"]


def test_a_step_above_the_limit_is_refused_with_one_that_is_accepted(run, case_file):
    with pytest.raises(InputError, match=r"time\.step: 100 s is above the limit .* advection") as refusal:
        run("hill", *SECTION, "time.step=100")
    assert list(case_file.parent.iterdir()) == [case_file]
    limit = float(re.search(r"limit of (\S+) s", str(refusal.value))[1])
    assert 0.5 < limit * 10 / 200 < 1.5  # The Courant number of the wind on the fine cells.
    assert run("hill", *SECTION, f"time.step={limit}", "time.duration=0").exists()


def test_a_step_that_the_flow_outgrows_is_named_as_the_cause(run, contents, case_file):
    cold_bubble = ["atmosphere.wind=[0, 0]", "atmosphere.theta_perturbation=-20 * exp(-(x**2 + (z - 3000)**2) / 1e6)"]
    with pytest.raises(UnstableError, match=r"(?s)above ground.*time\.step = 20 s had come to exceed") as failure:
        run("hill", *SECTION, *cold_bubble, "time.step=20", "time.duration=2000", "output.interval=2000")
    saved = contents(case_file.with_suffix(".nc"))
    assert f"at {saved['time'][-1]:g} s, is the last record" in str(failure.value)
    assert np.isfinite(saved["theta"][-1][saved["volume_fraction"] > 0]).all()


@pytest.mark.parametrize("value", [1e6, np.nan])
def test_the_place_is_found_and_the_state_before_the_step_is_saved(run, contents, case_file, monkeypatch, value):
    changes = [*SECTION, "time.step=5"]
    good = contents(run("good", *changes, "time.duration=10"))
    begin_step = Solver.begin_step

    def step_and_spoil(solver, time, *arguments):
        solver.run(begin_step(solver, time, *arguments))
        if time == 10:
            level = solver.levels[0]
            k, _, i = np.subtract((10, 0, 2), level.patch.window.start)
            layer = level.read("rho_prime", range(k, k + 1))
            layer[0, 0, i] = value
            level.write("rho_prime", layer, k)
        return []

    monkeypatch.setattr(Solver, "begin_step", step_and_spoil)
    with pytest.raises(UnstableError, match=r"at 15 s, in step 3: rho_prime .* x = -2200 m, y = 0 m, z = 4200 m"):
        run("bad", *changes)
    np.testing.assert_equal(contents(case_file.with_name("bad.nc")), good)

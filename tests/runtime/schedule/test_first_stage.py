"""Coarse levels that take two Runge–Kutta stages."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from runtime.stepping.limits import Limits
from runtime.stepping.solver import Solver
from stencilgen.specs.split_explicit import atmosphere
from stencilgen.subject import Subject
from stencilgen.verify.stability import Linearised, trial_states

REFINED = ["domain.size=[12800, 6400, 12800]", "domain.spacing=800", "domain.cube=4", "domain.levels=2"]
REFINED += ["terrain.radius=600", "time.step=3", "time.duration=60"]
PHYSICS = {
    "plain": [],
    "open": ['domain.boundaries="open"', 'surface.condition="log-law"', "surface.heat_flux=0.1"],
    "tracer": [f'physics.equations="{Path(__file__).parents[3] / "examples" / "pollutant.py"}"'],
}


@pytest.mark.parametrize(
    "physics", ["plain", *(pytest.param(name, marks=pytest.mark.slow) for name in ("open", "tracer"))]
)
def test_the_flow_is_that_of_three_stages_and_keeps_its_mass(run_case, monkeypatch, physics):
    two = run_case(*REFINED, *PHYSICS[physics])
    monkeypatch.setattr(Limits, "two_stage_levels", lambda *_: 0)
    three = run_case(*REFINED, *PHYSICS[physics])
    for name in ("w", "p_prime"):
        ours, theirs = two[name][-1], three[name][-1]
        assert 0 < (ours - theirs).std() < 0.002 * theirs.std()
    assert two["mass"][-1] == pytest.approx(three["mass"][-1], rel=1e-9 if physics != "open" else 1e-6)


def test_the_end_of_a_stage_keeps_its_own_lengths_when_it_runs_with_the_next(run_case, monkeypatch):
    together = run_case(*REFINED)
    monkeypatch.setattr(Solver, "_has_own_parameters", lambda *_: False)
    apart = run_case(*REFINED)
    for name in ("w", "p_prime", "theta"):
        np.testing.assert_array_equal(together[name], apart[name])


def test_no_level_takes_two_stages_above_one_that_needs_three():
    limits = Limits({}, 1, "none", 1, two_stage=[4.0, 1.0, 2.0])
    assert [limits.two_stage_levels(length) for length in (0.5, 1.5, 5)] == [3, 1, 0]


def test_within_their_shares_of_the_limits_two_stages_let_no_wave_grow():
    subject = Subject(atmosphere())
    first, *others = subject.program.stages
    shares, limits = first.optional_below, {limit.name: limit for limit in subject.program.limits}

    # A gravity wave of frequency ω gains (ω Δt)⁴ / 8 in each step of the midpoint rule.
    turn = shares["buoyancy"] * limits["buoyancy"].courant
    assert np.sqrt(1 + turn**4 / 4) ** (2 * np.pi / turn) < 1.01

    program = replace(subject.program, stages=[replace(first, fraction=1e-9), *others])
    scheme = Linearised(program, dict(trial_states(subject)[0][1]))
    whole = limits["advection"].courant * 100 / 20
    assert scheme.gains(shares["advection"] * whole).max() < 1.001 < scheme.gains(0.8 * whole).max()

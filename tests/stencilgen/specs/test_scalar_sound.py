"""The wave equation for one field gives what the substeps of momentum and pressure give."""

from dataclasses import replace

import numpy as np
import pytest

import runtime
from runtime.device.mpi import comm_world
from runtime.driver.plan import build_solver, plan_run
from runtime.schedule import scalar_form
from runtime.schedule.level import place_of
from runtime.stepping.large_scale import LargeScale
from runtime.stepping.limits import measure_limits
from runtime.stepping.state import state_of
from stencilgen.language.program import Kernel
from stencilgen.specs.split_explicit import atmosphere
from stencilgen.specs.variables import momentum, velocity
from stencilgen.verify import Refuted
from stencilgen.verify.scalar_form import check_scalar_form

CASE = """
[domain]
size = [14400, 4800, 9600]
spacing = [400, 400, 300]
cube = 4
[terrain]
formula = "700 * exp(-(x**2 + y**2) / 1e6) * (1 + 0.4 * sin(x / 130) * cos(y / 170))"
[atmosphere]
wind = [10, 4]
theta_perturbation = "2 * exp(-((x + 6000)**2 + y**2 + (z - 5000)**2) / 2e6)"
[physics]
turbulence = "none"
[numerics]
precision = "double"
[time]
duration = 20
"""
SERIES = "time (s),z,theta,u,v\n0,0,300,10,4\n0,12000,330,12,4\n60,0,300,6,-2\n60,12000,330,9,0\n"
MESHES = {
    "periodic": ['domain.boundaries="periodic"'],
    "open sides": ['domain.boundaries="open"', "atmosphere.wind_height=100"],
    "sides that change": [
        'domain.boundaries="open"',
        "atmosphere.sounding=series.csv",
        "atmosphere.start=2024-07-18T12:00:00Z",
    ],
    "three levels and open sides": ['domain.boundaries="open"', "domain.levels=2"],
    "coarse ground": [
        "domain.levels=2",
        "domain.coarse_ground=true",
        "domain.refine=[{level = 2, box = [[-1500, -900], [0, 10], [0, 1]]}]",
    ],
    "flat cells": ["domain.size=[14400, 4800, 4000]", "domain.spacing=[600, 600, 200]"],
    "two dimensions": ["domain.size=[14400, 400, 9600]", "domain.levels=1"],
}


def after_steps(case):
    """The state after settling and stages of odd and even numbers of substeps, and the kernels that ran."""
    plan = plan_run(case, comm_world(), lambda _: None)
    solver = build_solver(plan, comm_world(), "cpu", 1)
    LargeScale(solver, plan.base).reach(0)
    substep, plain, launched = measure_limits(solver).substep, solver.queue, set()
    solver.queue = lambda operations: (launched.update(one.name for one in operations), plain(operations))
    for time, count in enumerate((5, 6)):
        solver.step(time, count * substep, substep)
        solver.run(solver.manifest.diagnose)
    state = {}
    for entry in state_of(solver):
        place = place_of(solver.manifest, entry.field)
        parts = [
            level.read(entry.field, range(level.patch.window.shape[0]))[level.patch.computed(place)]
            for level in solver.levels
        ]
        state[entry.field] = np.concatenate(parts)
    return state, launched


@pytest.mark.slow
@pytest.mark.parametrize("mesh", MESHES)
def test_both_forms_agree_to_rounding(mesh, tmp_path, monkeypatch):
    (path := tmp_path / "case.toml").write_text(CASE)
    path.with_name("series.csv").write_text(SERIES)
    if "change" in mesh:
        path.write_text(CASE.replace("wind = [10, 4]", ""))
    case = runtime.load_case(path, MESHES[mesh])
    monkeypatch.setitem(scalar_form.LEAST_CELLS, "cpu", np.inf)
    plain, plain_kernels = after_steps(case)
    monkeypatch.setitem(scalar_form.LEAST_CELLS, "cpu", 0)
    monkeypatch.setattr(scalar_form, "_CHANGING", 0)
    monkeypatch.setattr(scalar_form, "_LOST", 0)
    scalar, scalar_kernels = after_steps(case)
    assert {"flat cells": "propagate_columns_all"}.get(mesh, "propagate_all") in scalar_kernels - plain_kernels
    for field, values in plain.items():
        assert abs(scalar[field] - values).max() < 1e-11 * abs(values).max(), field


@pytest.fixture(scope="module")
def stage():
    return atmosphere().program().stages[-1]


def test_verify_finds_the_forms_equal_and_notices_a_missing_kernel(stage):
    form, state = stage.scalar_form, [wind.quantity for wind in momentum]
    assert "equals" in check_scalar_form(stage, form, state)
    for part in ("enter", "leave"):
        with pytest.raises(Refuted, match="differs"):
            check_scalar_form(stage, replace(form, **{part: getattr(form, part)[1:]}), state)


def test_a_scheme_that_changes_the_substeps_or_reads_the_wind_after_them_keeps_the_plain_form(stage):
    reads_wind = Kernel("halve", {velocity[0]: velocity[0] / 2})
    assert stage.usable_scalar_form()
    assert not replace(stage, closing=[*stage.closing, reads_wind]).usable_scalar_form()
    assert not replace(stage, after=[*stage.after, reads_wind]).usable_scalar_form()

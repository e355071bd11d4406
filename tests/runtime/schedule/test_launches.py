"""What a step asks of a GPU, beyond its arithmetic."""

from collections import Counter

import numpy as np
import pyopencl as cl
import pytest

import runtime
from benchmarks.workers.steps import Stepper
from runtime.driver import plan
from runtime.mesh.grid import CORNER
from runtime.schedule.rows import ByGround, Chunks
from runtime.stepping.state import state_of

STEEP_HILL = """
[domain]
size = [9600, 6400, 6400]
spacing = [400, 400, 200]
[terrain]
shape = "hemisphere"
radius = 1600
[atmosphere]
wind = [10, 0]
[time]
duration = 120
"""


@pytest.fixture(scope="module")
def stepper(tmp_path_factory):
    (path := tmp_path_factory.mktemp("launches") / "hill.toml").write_text(STEEP_HILL)
    stepper = Stepper(runtime.load_case(path), threads=1)
    stepper.advance(3)
    return stepper


def test_a_step_waits_for_the_device_once(stepper, monkeypatch):
    calls, copy, launch = Counter(), cl.enqueue_copy, cl.enqueue_nd_range_kernel

    def counted_copy(*arguments, is_blocking=True, **more):
        calls["waits"] += is_blocking
        return copy(*arguments, is_blocking=is_blocking, **more)

    monkeypatch.setattr(cl, "enqueue_copy", counted_copy)
    monkeypatch.setattr(cl, "enqueue_nd_range_kernel", lambda *a: (calls.update(["launches"]), launch(*a)))
    # As on a GPU, which takes each launch whole.
    monkeypatch.setenv("STENCILGEN_SCHEDULE", "gpu")
    (stepper := Stepper(stepper.plan.given, threads=1)).advance(3)
    monkeypatch.setattr(stepper.solver.device, "cache_values", 0)
    stepper.solver.replays.forget()
    calls.clear()
    substeps = stepper.advance(1).substeps
    assert calls["waits"] == 1
    assert substeps < calls["launches"] <= 8 * substeps + 140


@pytest.mark.slow
def test_fused_launches_are_two_to_a_substep_and_give_the_same_bits(tmp_path, monkeypatch):
    (path := tmp_path / "hill.toml").write_text(STEEP_HILL)
    case = runtime.load_case(path, ['terrain.shape="bell"', "terrain.height=400", "domain.spacing=400"])
    monkeypatch.setenv("STENCILGEN_SCHEDULE", "gpu")
    states, launches, launch = [], [], cl.enqueue_nd_range_kernel
    monkeypatch.setattr(cl, "enqueue_nd_range_kernel", lambda *a: (launches.append(a), launch(*a)))
    for worth_it in (np.inf, 0):
        monkeypatch.setattr(plan, "_WORTH_PERSISTING", worth_it)
        (stepper := Stepper(case, threads=1)).advance(6)
        launches.clear()
        substeps, (level,) = stepper.advance(1).substeps, stepper.solver.levels
        states.append(level.read("momentum_z", range(level.patch.window.shape[0]))[level.patch.computed(CORNER)])
    assert substeps > 15 and len(launches) <= 2 * substeps + 60
    assert abs(states[0]).max() > 0.5
    np.testing.assert_array_equal(*states)


def test_peaks_that_are_read_together_are_those_of_each_field(stepper):
    solver, (level,) = stepper.solver, stepper.solver.levels
    fields = [entry.field for entry in state_of(solver) if entry.field.startswith("momentum")]
    whole = [level.read(field, range(level.patch.window.shape[0]))[level.patch.computed(CORNER)] for field in fields]
    np.testing.assert_array_equal(solver.all_peaks(fields)[:, 0], [abs(values).max() for values in whole])


def test_the_cut_kernel_runs_just_where_it_reads_something_cut(stepper):
    (level,), manifest = stepper.solver.levels, stepper.solver.manifest
    kernel, air = manifest.kernels["momentum_rate"], Chunks((CORNER,), 0)
    cut = ByGround(air, kernel.geometry_cells, True, kernel.geometry_reads, False).mask(level)

    expected = np.zeros(level.patch.window.shape, bool)
    for name, *offsets in kernel.geometry_reads:
        differs = level.read(name, range(len(expected))) != manifest.quantities[name].value
        expected |= np.roll(differs, np.negative(offsets), (0, 1, 2))
    near = air.mask(level) & level.patch.near_ground(kernel.geometry_cells)
    np.testing.assert_array_equal(cut, near & expected[..., 4:-4].reshape(*cut.shape, 8).any(axis=-1))
    assert cut.sum() < 0.8 * near.sum()

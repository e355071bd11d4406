"""Steps that leave out the mixing while the air holds no TKE."""

import numpy as np

from runtime.stepping import solver

GENTLE = ["terrain.shape=bell", "terrain.height=200"]


def both_ways(run_case, monkeypatch, *changes):
    idle, found = solver.idle_kernels, []
    monkeypatch.setattr(solver, "idle_kernels", lambda *given: found.append(idle(*given)) or found[-1])
    sparing = run_case(*changes)
    assert any("tke_rate" in stages[0] and "tke_rate" not in stages[-1] for stages in found)
    monkeypatch.setattr(solver, "watched_fields", lambda *_: [])
    return sparing, run_case(*changes)


def test_air_that_stays_without_turbulence_gets_the_same_bits(run_case, monkeypatch):
    sparing, whole = both_ways(run_case, monkeypatch, *GENTLE)
    assert not whole["tke"][:].any()
    for name in ("u", "w", "theta", "p_prime", "tke"):
        np.testing.assert_array_equal(sparing[name][:], whole[name][:])


def test_turbulence_that_arises_later_is_not_missed(run_case, monkeypatch):
    warming = ["atmosphere.wind=[0, 0]", "terrain.radius=1", "surface.heat_flux=1.5", "time.duration=1500"]
    sparing, whole = both_ways(run_case, monkeypatch, *warming, "time.step=10", "output.interval=100")
    assert not whole["tke"][1].any() and whole["tke"][-1].max() > 0.1
    np.testing.assert_allclose(sparing["tke"][-1].max(), whole["tke"][-1].max(), rtol=0.02)

"""Sweeps, sums and stored fields among the atmosphere's own kernels."""

import numpy as np
import pytest

from runtime.driver import plan

SPEC = """
from sympy import exp
from stencilgen import toolkit as sg

drops, rain = sg.Field("qr", sg.CENTRE, "kg kg-1"), sg.GroundField("rain", "kg m-2")
x, _, z = sg.position

def extend(model):
    sg.add_tracer(model, drops, initial=1e-3 * exp(-((z - 2500) / 700) ** 2 - (x / 2000) ** 2))
    model.evolve(rain)
    sg.let_fall(model, drops, 20 * (drops * sg.density) ** 0.14, onto=rain)
    model.totals.append(sg.Total("water", [sg.volume * sg.density * drops, rain], "kg"))
    model.diagnose(sg.viscosity, sg.viscosity + 5)
    model.outputs.append(sg.Output("nu", sg.viscosity, "m2 s-1", "viscosity"))
    # Air is moved about, so the mass shows whether the flux is matched between the levels.
    seeping = [0, 0, 1e-3 * exp(-((x / 3000) ** 2))]
    model.add_term(sg.rho_prime, "seeping", -sg.divergence(seeping) * 0.1, conservative=True)
"""
CASE = """
[domain]
size = [9600, 200, 4800]
spacing = 200
levels = 1
cube = 4
[terrain]
shape = "cosine"
height = 500
radius = 1500
[atmosphere]
wind = [10, 0]
[physics]
equations = "spec.py"
turbulence = "constant"
viscosity = 10
[time]
duration = 500
"""


@pytest.mark.slow
def test_rain_falls_through_a_wind_onto_a_ridge_and_none_is_lost(run_case, tmp_path, monkeypatch):
    (tmp_path / "spec.py").write_text(SPEC)
    monkeypatch.setattr(plan, "_WORTH_PERSISTING", 0)
    result = run_case(text=CASE)
    assert result["water"][-1] == pytest.approx(result["water"][0], rel=1e-6)
    assert result["qr_total"][-1] < 0.5 * result["qr_total"][0] and result["qr"][:].min() >= 0
    assert result["mass"][-1] == pytest.approx(result["mass"][0], rel=1e-8)
    assert np.ma.allclose(result["nu"][:], 15)

"""The Python names of release bc7720f, and the ways to call them, still work. Add to these; remove nothing."""

import inspect
from functools import reduce

import pytest

import runtime
from runtime.errors import InputError, RunError, UnstableError
from stencilgen import toolkit as sg
from stencilgen.build import load_model

TOOLKIT = """
AXES CENTRE CORNER FACE Expr Field Limit Model Output Parameter Total VectorField X Y Z add_tracer base_density
base_pressure base_temperature base_theta base_vapour base_wind clipped corner_density density derivative divergence
dot gravity heat height_above_ground larger magnitude mean momentum named partial position pressure resolved rho_prime
runge_kutta shift smaller spacing temperature theta time velocity volume warmed_by where
"""
#: The leading arguments, in their order.
ARGUMENTS = {
    "runtime.load_case": "path overrides",
    "runtime.simulate": "case output",
    "sg.Model": "name scheme",
    "sg.Model.evolve": "self target initial",
    "sg.Model.add_term": "self target name value",
    "sg.Model.remove_term": "self target name",
    "sg.Model.adjust": "self name values when",
    "sg.Field": "name place units description",
    "sg.VectorField": "name place units description",
    "sg.Parameter": "name units default description",
    "sg.Limit": "name rate courant safety",
    "sg.Output": "name value units long_name",
    "sg.Total": "name parts units long_name",
}
WIND = "pressure buoyancy advection sponge mixing"
TKE = "advection shear buoyancy mixing dissipation sponge"
#: What `remove_term` could name.
TERMS = {
    "split-explicit": {
        "momentum_x": f"{WIND} friction coriolis",
        "momentum_y": f"{WIND} friction coriolis",
        "momentum_z": f"{WIND} friction",
        "rho_prime": "convergence",
        "heat": "convergence upwinding sharpening sponge mixing surface",
        "tke": f"{TKE} wall",
    },
    "leapfrog": {
        "momentum_x": f"{WIND} diffusion coriolis",
        "momentum_y": f"{WIND} diffusion coriolis",
        "momentum_z": f"{WIND} diffusion",
        "rho_prime": "convergence smoothing",
        "heat": "smoothing convergence diffusion sponge mixing surface",
        "tke": TKE,
    },
}


def test_the_toolkit_keeps_its_names():
    assert set(TOOLKIT.split()) <= set(sg.__all__) & set(dir(sg))


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments_keep_their_names_and_places(name):
    first, *rest = name.split(".")
    now = list(inspect.signature(reduce(getattr, rest, {"runtime": runtime, "sg": sg}[first])).parameters)
    assert now[: len(ARGUMENTS[name].split())] == ARGUMENTS[name].split()


def test_simulate_keeps_its_options_and_its_errors():
    assert {"threads", "device", "restart", "profile", "quiet"} <= inspect.signature(runtime.simulate).parameters.keys()
    assert issubclass(InputError, RunError) and issubclass(UnstableError, RunError)


@pytest.mark.parametrize("scheme", TERMS)
def test_the_built_in_terms_keep_their_names(scheme):
    now = {str(field): set(equation.terms) for field, equation in load_model(scheme).equations.items()}
    for field, names in TERMS[scheme].items():
        assert set(names.split()) <= now[field], field


def test_a_spec_may_use_every_documented_option(tmp_path):
    (tmp_path / "spec.py").write_text("""
from stencilgen import toolkit as sg

on, kappa = sg.Parameter("on", "1", 1, "a switch"), sg.Parameter("kappa", "m2 s-1", default=1)
dye, smoke = sg.Field("dye", sg.CENTRE, "1", description="dye"), sg.Field("smoke", sg.CENTRE, "1")

def extend(model):
    model.evolve(dye, initial=1, floor=0, bound=1e3)
    sg.add_tracer(model, smoke, initial=sg.base_vapour)
    model.add_term(
        dye, "spread", sg.divergence([kappa * sg.derivative(dye, a) for a in sg.AXES]), when=on, fast=False,
        continuous=kappa * sum(sg.partial(sg.partial(dye, a), a) for a in sg.AXES),
        order=2, conservative="on whole cells", keeps_constant=True, transpose_of=None,
    )
    model.remove_term(sg.heat, "sponge")
    model.adjust("cap", {dye: sg.smaller(dye, 2), **sg.warmed_by(0)}, when=on)
    model.limits.append(sg.Limit("spread", kappa / sg.spacing[sg.X] ** 2, courant=0.1, safety=0.5))
    model.outputs.append(sg.Output("cold", sg.temperature, "K", "temperature"))
    model.totals.append(sg.Total("dye_total", [sg.volume * dye], "m3", "all the dye"))
""")
    program = load_model("split-explicit", tmp_path / "spec.py").program()
    assert {"dye", "smoke", "cold"} <= {output.name for output in program.outputs}
    assert {"dye_total", "smoke_total"} <= {total.name for total in program.totals}

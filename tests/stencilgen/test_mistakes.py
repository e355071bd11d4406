"""Mistakes that must stop generation, each reported at the line marked `# here`."""

import pytest
import sympy

from stencilgen import toolkit as sg
from stencilgen.build import load_model
from stencilgen.errors import SpecError

DYE = 'dye = Field("dye", CENTRE, "1"); model.evolve(dye)'
MISTAKES = {
    "mixed places": ([DYE, 'model.add_term(dye, "t", dye * velocity[X])  # here'], "mixes grid positions"),
    "mixed places in an output": (['model.outputs.append(Output("o", theta * velocity[X], "1", ""))  # here'], "mixes"),
    "mixed places at the start": (['model.evolve(Field("c", CENTRE, "1"), velocity[X])  # here'], "mixes"),
    "too wide": ([DYE, 'model.add_term(dye, "t", shift(dye, X, 4))  # here'], "halo is at most 3"),
    "too wide in a built-in equation": (['model.add_term(heat, "t", shift(theta, Y, -4))  # here'], "halo"),
    "too wide a limit": (['model.limits.append(Limit("l", shift(theta, Y, 5), 1))  # here'], "halo"),
    "one name twice": ([DYE, 'model.evolve(Field("dye", CENTRE, "1"))  # here'], "also declared"),
    "a built-in name": (['model.evolve(Field("viscosity", CENTRE, "1"))  # here'], "also declared"),
    "a built-in output's name": (['model.outputs.append(Output("u", theta, "K", ""))  # here'], "also declared"),
    "one name at two places": ([DYE, 'model.evolve(Field("dye", FACE[X], "1"))  # here'], "'dye' is also declared"),
    "an output and a total": ([DYE, 'model.totals.append(Total("dye", [dye]))  # here'], "also declared"),
    "a parameter's name": (['p = Parameter("gravity", "1", 1)  # here', 'model.add_term(heat, "t", p)'], "also"),
    "a reserved name": (['model.evolve(Field("half", CENTRE, "1"))  # here'], "reserved"),
    "a reserved array": (['model.evolve(Field("probe", CENTRE, "1"))  # here'], "reserved"),
    "not a name": (['model.evolve(Field("my dye", CENTRE, "1"))  # here'], "must be a letter"),
    "overwritten": ([DYE, 'model.adjust("blur", {dye: shift(dye, X, 1)})  # here'], "while it overwrites"),
    "no such function": (['model.add_term(heat, "t", sympy.zeta(theta))  # here'], "zeta cannot be lowered"),
    "an undeclared symbol": (['model.add_term(heat, "t", sympy.Symbol("k"))  # here'], "k cannot be lowered"),
    "an exact derivative": (['model.add_term(heat, "t", partial(theta, X))  # here'], "cannot be lowered"),
    "a function in a floor": (['model.evolve(Field("c", CENTRE, "1"), floor=sympy.zeta(time))  # here'], "lowered"),
    "a field without values": (['model.add_term(heat, "t", Field("c", CENTRE, "1"))  # here'], "nothing gives it"),
    "a condition for a switch": (['model.add_term(heat, "t", theta, when=theta)  # here'], "must be a Parameter"),
    "a switch on a fast term": (['model.add_term(heat, "t", theta, fast=True, when=time)  # here'], "fast term"),
    "fast without substeps": ([DYE, 'model.add_term(dye, "t", dye, fast=True)  # here'], "cannot be fast"),
    "one term twice": (['model.add_term(heat, "mixing", theta)  # here'], "already has a term"),
    "no equation": (['model.add_term(theta, "t", 1)  # here'], "has no equation"),
    "Python's ==": (["where(theta == 300, 1, 0)  # here"], "sympy.Eq"),
    "Python's max": (["max(theta, 0)  # here"], "sg.larger"),
    "a function of math": (["__import__('math').exp(theta)  # here"], "from SymPy"),
    "diff": (["sympy.diff(theta**2, position[X], 2)  # here"], "sg.derivative"),
    "diff as a method": (["(position[Z] * base_theta).diff(position[Z])  # here"], "base_theta for a constant"),
    "diff in time": (["rho_prime.diff(time)  # here"], "for a constant in time"),
    "diff by a plain symbol": (["sympy.Derivative(rho_prime, sympy.Symbol('x')).doit()  # here"], "sg.derivative"),
    "a Jacobian": (["sympy.Matrix(velocity).jacobian(position)  # here"], "sg.derivative"),
    "integrate": (["sympy.integrate(rho_prime, (position[Z], 0, 1))  # here"], "column_sum"),
    "subs": (["theta.subs(position[X], position[X] + spacing[X])  # here"], "sg.shift"),
    "a coordinate for an axis": (["mean(theta, position[X])  # here"], "an axis must be"),
    "a fourth axis": (["shift(theta, 3, 1)  # here"], "an axis must be"),
    "a scalar flux": (["divergence(theta)  # here"], "list of three"),
    "a word for a place": (['Field("c", "centre", "1")  # here'], "must be CENTRE"),
    "a default for units": (['Parameter("c", 5)  # here'], "units of c"),
    "a term on the wind": (['model.add_term(velocity[X], "t", 1)  # here'], "to momentum[axis]"),
    "a term on a vector": (['model.add_term(momentum, "t", 1)  # here'], "each component"),
    "a term as text": (['model.add_term(heat, "t", "theta")  # here'], "not a str"),
    "a misspelt option": (['model.add_term(heat, "t", 1, conservativ=True)  # here'], "no option 'conservativ'"),
    "a second tke": (['model.add_term(heat, "t", Field("tke", CENTRE, "1"))  # here'], "second Field"),
    "reading heat": (['model.add_term(heat, "t", heat)  # here'], "read theta"),
    "adjusting for storing": (['model.adjust("a", {Field("c", CENTRE, "1"): 1})  # here'], "model.diagnose"),
    "an output on faces": (['model.outputs.append(Output("o", mean(theta, X), "K", ""))  # here'], "output 'o' is on"),
    "a total on corners": (['model.totals.append(Total("o", velocity[X]))  # here'], "to centres with"),
    "no Courant number": (['model.limits.append(Limit("l", 1, 0))  # here'], "positive number"),
}


def refusal(write_spec, lines, scheme):
    path, place = write_spec("\n    ".join(["def extend(model):", *lines]))
    with pytest.raises(SpecError) as caught:
        load_model(scheme, path)
    assert str(caught.value).startswith(place)
    return str(caught.value)


@pytest.mark.parametrize(("lines", "message"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_reported_at_the_user_s_line(write_spec, lines, message):
    assert message in refusal(write_spec, lines, "split-explicit")


def test_a_term_that_makes_the_scheme_s_kernel_read_what_it_overwrites(write_spec):
    lines = [
        'model.add_term(heat, "harmless", theta)',
        'model.add_term(momentum[X], "echo", shift(momentum[X], X, 1), fast=True)  # here',
    ]
    message = refusal(write_spec, lines, "leapfrog")
    assert "'echo'" in message and "while it overwrites" in message


def test_calculus_that_is_right_is_left_alone():
    x, s = sg.position[sg.X], sympy.Symbol("s")
    assert sympy.diff(sg.base_theta * x**2, x) == 2 * sg.base_theta * x
    assert sympy.diff(sg.theta * s**2, s) == 2 * sg.theta * s
    assert sympy.diff(sg.density**2, sg.rho_prime) == 2 * sg.density


def test_a_field_declared_anew_names_the_equation_of_its_namesake(write_spec):
    path, _ = write_spec("""
        def extend(model):
            again = Field("tke", CENTRE, "m2 s-2")
            model.remove_term(again, "shear")
            model.add_term(again, "decay", -again)
    """)
    terms = load_model("split-explicit", path).equations[sg.tke].terms
    assert "shear" not in terms and terms["decay"].value == -sg.tke

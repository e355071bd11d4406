"""Mistakes that must stop generation, each reported at the line marked `# here`."""

import pytest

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
    "Python's max": (["max(theta, 0)  # here"], "TypeError"),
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

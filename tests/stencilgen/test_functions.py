"""SymPy's functions and conditions, in the evaluators, the units check and `show`."""

import math

import mpmath
import numpy as np
import pytest
import sympy

from stencilgen.analysis.evaluate import Arrays, Digits
from stencilgen.language import CENTRE, Field, X, mean, named, where
from stencilgen.show import notation
from stencilgen.show.cost import operations
from stencilgen.verify import Refuted
from stencilgen.verify.units import parse, units_of

a, b, length = Field("a", CENTRE, "1"), Field("b", CENTRE, "1"), Field("length", CENTRE, "m")
#: With a = -0.5 and b = 2.
KNOWN = [
    (sympy.sign(a), -1),
    (sympy.sign(b - 2), 0),
    (sympy.Heaviside(a), 0),
    (sympy.Heaviside(b), 1),
    (sympy.Heaviside(b - 2), 0.5),
    (sympy.Heaviside(b - 2, 1), 1),
    (a % b, 1.5),
    ((b + 0.25) % a, -0.25),
    (sympy.asin(a), -math.pi / 6),
    (sympy.acos(a), 2 * math.pi / 3),
    (sympy.erfc(a), math.erfc(-0.5)),
    (sympy.ceiling(3 * a), -1),
    (sympy.gamma(a), -2 * math.sqrt(math.pi)),
    (abs(sympy.exp(a)), math.exp(-0.5)),
    (sympy.tan(a + sympy.pi / 2), math.tan(math.pi / 2 - 0.5)),
    (where((a < 0) & (b > 3), 1, 2), 2),
    (where(~((a > 0) | (b > 3)), 1, 2), 1),
    (where((a < 0) ^ (b > 0), 1, 2), 2),
    (where(sympy.Eq(b, 2), 1, 2), 1),
    (named("cold", a < 0) + named("small", b < 3), 2),
    (sympy.Piecewise((1, sympy.Piecewise((a, b > 0), (b, True)) > 0), (2, True)), 2),
]


@pytest.mark.parametrize(("evaluator", "number"), [(Arrays, np.float64), (Digits, mpmath.mpf)])
def test_the_evaluators_give_known_values(evaluator, number):
    class At(evaluator):
        def leaf(self, symbol):
            return number({a: -0.5, b: 2}[symbol])

    for value, wanted in KNOWN:
        assert float(At().evaluate(value)) == pytest.approx(wanted, rel=1e-14), value


def test_each_is_shown_and_its_cost_counted():
    for value, _ in KNOWN:
        form, _ = notation.Notation().write(mean(mean(value, X), X))
        assert "mean_xx" in notation.text(form) and r"\overline" in notation.latex(form)
        assert operations({length: value}).total() > 0
    assert notation.text(notation.Notation().write(sympy.ceiling(a) % b)[0]) == "Mod(ceiling(a), b)"


def test_units():
    assert units_of(sympy.sign(length) * sympy.Heaviside(length)) == parse("1")
    assert units_of(length % (a * length + b * length)) == parse("m")
    assert units_of(where((length > 0) & ~((a < b) | (b > 1)), length, 0)) == parse("m")
    mistakes = [length % a, sympy.sign(length + a), where((length > a) | (b > 0), a, b)]
    mistakes += [function(length) for function in (sympy.asin, sympy.acos, sympy.erfc, sympy.ceiling, sympy.gamma)]
    for mistake in mistakes:
        with pytest.raises(Refuted, match="is in m"):
            units_of(mistake)

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime.case import Formula
from runtime.errors import InputError


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2", -4),
        ("2**y**2", 512),
        ("x - y - z", -6),
        ("1/x/z", 0.1),
        ("min(z, y, x) + max(x,\n y)", 5),
        ("sqrt(x) * exp(-y) + log(z)", math.sqrt(2) * math.exp(-3) + math.log(5)),
        ("sin(x) - cos(pi*y) / tanh(abs(-.5e0))", math.sin(2) + 1 / math.tanh(0.5)),
        ("+".join(["x*(y - 2)"] * 1000), 2000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(text, expected):
    assert Formula(text)(x=2, y=3, z=5) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(("text", "names"), [("1", set()), ("x*pi", {"x"}), ("x", {"x"})])
def test_the_result_is_a_new_array_of_the_broadcast_shape(text, names):
    x = np.ones((2, 3))
    result = Formula(text)(x=x, z=np.ones((4, 1, 1), np.float32))
    assert (result.shape, result.dtype) == ((4, 2, 3), np.float64)
    assert result.flags.writeable and not np.shares_memory(result, x)
    assert Formula(text).names == names


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("x^2", r"x\*\*2"),
        ("2x", "products"),
        ("2(x)", "products"),
        ("sqr(x)", "Did you mean sqrt"),
        ("X", "Did you mean x"),
        ("1,5*x", "point"),
        ("min(x)", "two or more"),
        ("(x", "Pair"),
        ("x.real", "more than arithmetic"),
        ("True", "more than arithmetic"),
        ("open(x)", "unknown name"),
        ("9" * 400, "above 1e308"),
        ("x+" * 20_000 + "x", "longer"),
        ("x+" * 9000 + "x", "too deep"),
        ("-" * 9000 + "x", "too deep"),
        ("(" * 999 + "x" + ")" * 999, "too deep"),
        ("x**" * 99 + "x", "too deep"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(text, cure):
    with pytest.raises(InputError, match=f"^key: .*{cure}"):
        Formula(text, "key")


@pytest.mark.parametrize(("text", "place"), [("1/(x-2)", "inf at x = 2"), ("9**9**9**9", "inf everywhere")])
def test_a_non_finite_value_names_its_place(text, place):
    with pytest.raises(InputError, match=f"^key: .*{place}"):
        Formula(text, "key")(x=[1, 2, 3])


WORDS = [*"xyz()+-*/,. 019", "**", "//", "pi", "1e308", "1j", "min(", "sqrt(", "exp(", " if ", "not ", "..."]


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(WORDS), max_size=10).map("".join) | st.text(max_size=10))
def test_any_text_gives_finite_values_or_an_input_error(text):
    try:
        values = Formula(text, "key")(x=[-1.0, 2.0], y=3.0)
    except InputError as error:
        assert str(error).startswith("key: ")
    else:
        assert values.shape == (2,) and np.isfinite(values).all()

import pytest

from stencilgen.__main__ import main

SPEC = """
c, k = Field("c", CENTRE, "K"), Parameter("k_heat", "m2 s-1", 10)
def build():
    model = Model("rod", runge_kutta)
    model.evolve(c)
    flux = named("flux", k * area[X] * derivative(c, X) + mean(c, X))
    model.add_term(c, "spread", derivative(flux, X), continuous=partial(k * partial(c, X) + c, X))
    return model
"""


@pytest.fixture
def show(write_spec, capsys):
    path, _ = write_spec(SPEC)

    def run(*arguments):
        status = main(["show", *arguments, "--spec", str(path)])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", ["c", "c.spread", "spread"])
def test_a_term_is_shown_as_it_was_written(show, name):
    status, text, _ = show(name)
    assert status == 0
    for part in ("spread = δx(flux)/dx", "mean_x(c)", r"\delta_x \text{flux}", r"\overline{c}^{x}", "∂x(c)"):
        assert part in text
    assert "c        3 points  x -1..1" in text and "area_x   2 points  x -1/2..1/2" in text
    # The cut kernel reads c and area_x and writes the rate; the uncut one has no area.
    assert "12 bytes in single precision, 24 in double" in text and "8 bytes in single precision" in text
    assert "_KERNEL c_rate_cut(" in text and "advance_c" not in text


def test_a_kernel_s_operations_are_counted(show):
    _, text, _ = show("advance_c")
    assert "all: 2 operations (1 add, 1 multiply); 12 bytes" in text


def test_the_names_are_listed_when_none_or_a_wrong_one_is_given(show):
    status, text, _ = show()
    assert status == 0 and "c.spread" in text and "advance_c" in text
    status, text, error = show("advanse_c")
    assert (status, text) == (2, "") and "c.spread" in error and "Try advance_c" in error


def test_a_missing_spec_is_bad_input(capsys, tmp_path):
    assert main(["show", "--spec", str(tmp_path / "absent.py")]) == 2
    assert "absent.py: there is no such file" in capsys.readouterr().err

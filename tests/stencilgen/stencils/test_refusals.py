import numpy as np
import pytest
import sympy

from stencilgen import toolkit as sg
from stencilgen.errors import SpecError

SHAPE = (5, 6, 21)
a, b, u = sg.Field("a", sg.CENTRE, "1"), sg.Field("b", sg.CENTRE, "1"), sg.Field("u", sg.FACE[sg.X], "1")


def ones(shape=SHAPE, dtype=np.float32, **options):
    return np.ones(shape, dtype, **options)


def overlapping():
    memory = ones((6, 6, 21))
    return {"old": memory[1:], "new": memory[:-1]}


CALLS = {
    "another shape": ({"old": ones((5, 6, 20))}, r"old has shape \(5, 6, 20\), but new .* along x"),
    "fewer dimensions": ({"old": ones((6, 21))}, "same number of dimensions"),
    "no z": ({"old": ones((6, 21)), "new": ones((6, 21))}, "works along z"),
    "four dimensions": ({"new": ones((1, *SHAPE))}, "one, two or three dimensions"),
    "whole numbers": ({"old": ones(dtype=int)}, "old has dtype int64"),
    "swapped bytes": ({"old": ones(dtype=np.dtype(np.float32).newbyteorder())}, "old has dtype .f4"),
    "two precisions": ({"old": ones(dtype=float)}, "old has dtype float64, but new has float32"),
    "a list": ({"old": ones().tolist()}, "old must be a NumPy or PyOpenCL array"),
    "Fortran's order": ({"new": ones(order="F")}, "new has strides"),
    "every other point": ({"old": ones((5, 6, 42))[..., ::2]}, "old has strides"),
    "reversed": ({"old": ones()[::-1]}, "old has strides"),
    "broadcast": ({"old": np.broadcast_to(np.float32(1), SHAPE)}, "old has strides"),
    "unaligned": ({"old": np.zeros(2521, np.uint8)[1:].view(np.float32).reshape(SHAPE)}, "aligned"),
    "read-only": ({"new": np.frombuffer(ones().tobytes(), np.float32).reshape(SHAPE)}, "new is read-only"),
    "masked": ({"old": np.ma.masked_equal(ones(), 1)}, "old has masked values"),
    "one array for both": (dict.fromkeys(("old", "new"), ones()), "new overlaps old"),
    "overlapping views": (overlapping(), "new overlaps old"),
    "no array": ({"old": None}, "needs the array old"),
    "a misspelt name": ({"rates": 1}, "no argument 'rates'; it takes .*rate"),
    "an array for a parameter": ({"rate": ones()}, "rate must be a number"),
    "text for a parameter": ({"rate": "1"}, "rate must be a number"),
    "no spacing": ({"spacing": None}, r"pass spacing=\(dx, dy, dz\)"),
    "too few spacings": ({"spacing": (1, 1)}, "one for each of x, y, z"),
    "a spacing of zero": ({"spacing": (1, 0, 1)}, "spacing must be positive"),
}


@pytest.mark.parametrize(("changes", "message"), CALLS.values(), ids=CALLS)
def test_a_bad_call_is_refused_and_writes_nothing(smooth, changes, message):
    trial = smooth(SHAPE)
    arguments = {name: value for name, value in (trial.arrays | trial.numbers | changes).items() if value is not None}
    before = arguments["new"].copy()
    with pytest.raises((TypeError, ValueError), match=message):
        trial.stencil(**arguments)
    assert np.array_equal(arguments["new"], before)


def test_bad_calls_with_several_outputs(several):
    trial = several((3, 6, 27), more_faces=0)
    for changes, message in [
        ({"u": np.ones((3, 6, 29))}, "as many faces as cells, or one more"),
        ({"u": np.ones((3, 6, 26))}, "as many faces as cells, or one more"),
        ({"u": trial.arrays["v"]}, "outputs u and v overlap"),
        ({"k": None}, "k has no default"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            trial.stencil(**trial.arrays | trial.numbers | changes)
    with pytest.raises(TypeError, match="by name"):
        trial.stencil(*trial.arrays.values())


@pytest.mark.parametrize("shape", [(2, 6, 21), (0, 6, 21)])
def test_arrays_that_are_too_small_are_left_alone_with_a_warning(smooth, shape):
    new = ones(shape)
    with pytest.warns(UserWarning, match="too small .* new"):
        smooth().stencil(old=2 * new, new=new, spacing=1)
    assert (new == 1).all()


STENCILS = {
    "no dict": ([a], "takes a dict"),
    "a shifted output": ({sg.shift(b, sg.X, 1): a}, "only an unshifted Field"),
    "text": ({b: "a"}, "one expression or number"),
    "an array": ({b: np.ones(3)}, "one expression or number"),
    "mixed places": ({b: a * u}, "mixes grid positions"),
    "overwritten": ({a: sg.shift(a, sg.X, 1)}, "while it overwrites a"),
    "overwritten for another output": ({u: sg.derivative(a, sg.X), a: b}, "while it overwrites a"),
    "the model's own": ({b: sg.base_density}, "only a run of the model has"),
    "one name twice": ({b: a + sg.Field("a", sg.CENTRE, "1")}, "also declared"),
    "a keyword": ({b: sg.Parameter("spacing", "1")}, "keyword of every stencil"),
    "an undeclared symbol": ({b: a * sympy.Symbol("c")}, "c cannot be lowered"),
}


@pytest.mark.parametrize(("assignments", "message"), STENCILS.values(), ids=STENCILS)
def test_a_bad_stencil_is_refused_at_the_user_s_line(assignments, message):
    with pytest.raises(SpecError, match=message) as caught:
        sg.stencil(assignments)
    assert caught.value.origin.startswith(f"{__file__}:")

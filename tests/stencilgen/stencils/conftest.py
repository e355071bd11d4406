"""Two stencils that the tests share, since each costs a compilation, and what NumPy makes of them."""

from types import SimpleNamespace

import numpy as np
import pytest

from stencilgen import toolkit as sg

old, new = sg.Field("old", sg.CENTRE, "K"), sg.Field("new", sg.CENTRE, "K")
u, v = sg.Field("u", sg.FACE[sg.X], "1"), sg.Field("v", sg.FACE[sg.Y], "1")
rate = sg.Parameter("rate", "m2", 0.1)
#: Named like the index of a layer.
k = sg.Parameter("k", "1")

SMOOTH = sg.stencil({new: old + rate * sum(sg.derivative(sg.derivative(old, a), a) for a in sg.AXES)})
#: Its outputs can be found at different points, and each of u and `new` reads what the stencil overwrites.
STAGGERED = sg.stencil(
    {
        u: u - k * sg.derivative(old, sg.X) + sg.position[sg.X],
        v: sg.mean(old, sg.Y) * sg.position[sg.Y],
        new: new / 2 + sg.shift(old, sg.X, 5),
    }
)


def smoothed(old, new, rate, spacing):
    wanted = new.copy()
    inside = (slice(1, -1),) * 3
    curvature = sum((np.roll(old, 1, 2 - a) - 2 * old + np.roll(old, -1, 2 - a)) / spacing[a] ** 2 for a in range(3))
    wanted[inside] = (old + rate * curvature)[inside]
    return {"new": wanted}


def staggered(old, new, u, v, k, spacing, origin=(0, 0, 0)):
    (ny, nx), u, v, new = old.shape[-2:], u.copy(), v.copy(), new.copy()
    u[..., 1:nx] += origin[0] + np.arange(1, nx) * spacing[0] - k * np.diff(old) / spacing[0]
    v[..., 1:ny, :] = (old[..., 1:, :] + old[..., :-1, :]) / 2 * (origin[1] + np.arange(1, ny)[:, None] * spacing[1])
    new[..., :-5] = new[..., :-5] / 2 + old[..., 5:]
    return {"u": u, "v": v, "new": new}


def _trial(stencil, reference, shapes, dtype, **numbers):
    random = np.random.default_rng(0)
    arrays = {name: random.random(shape).astype(dtype) for name, shape in shapes.items()}
    wanted = {name: array.copy() for name, array in arrays.items()} | reference(**arrays, **numbers)

    def check(found=arrays):
        for name, values in wanted.items():
            tolerance = 20 * np.finfo(dtype).eps * max(1, abs(values).max())
            np.testing.assert_allclose(found[name], values, rtol=0, atol=tolerance, err_msg=name)

    return SimpleNamespace(stencil=stencil, arrays=arrays, numbers=numbers, check=check)


@pytest.fixture
def smooth():
    """A stencil, its arguments, and a check of all arrays after one call."""

    def make(shape=(5, 6, 21), dtype=np.float32):
        return _trial(SMOOTH, smoothed, {"old": shape, "new": shape}, dtype, rate=0.05, spacing=(1, 0.5, 2))

    return make


@pytest.fixture
def several():
    def make(shape=(3, 6, 27), dtype=np.float64, more_faces=1):
        *layers, ny, nx = shape
        shapes = {"old": shape, "new": shape, "u": (*layers, ny, nx + more_faces), "v": (*layers, ny + more_faces, nx)}
        return _trial(STAGGERED, staggered, shapes, dtype, k=3, spacing=(0.5, 2, 1), origin=(-4, 7, 0))

    return make

"""Every operator and function, at every place, against NumPy. STENCILGEN_TEST_SEED draws other expressions."""

import ctypes
import itertools
import os
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest
import sympy

from stencilgen import toolkit as sg
from stencilgen.stencils.programs import host_queue
from tests.stencilgen.random_expressions import EVERY_PLACE, GAIN, REACH, Points, expressions, given, linear

SEED = int(os.environ.get("STENCILGEN_TEST_SEED", 0))
#: Of a value of 1, after some tens of operations.
TOLERANCES = {np.float32: 5e-5, np.float64: 1e-12}
CELLS, SPACING, ORIGIN, UNWRITTEN = (23, 7, 6), (100, 80, 125), (-1100, 300, 0), -777


def shape_of(place):
    return tuple(cells + plane for cells, plane in zip(CELLS, place, strict=True))[::-1]


@cache
def values_of(place):
    return np.random.default_rng(place).uniform(-1, 1, shape_of(place)).astype(np.float32)


class InArrays(Points):
    spacing, inside = SPACING, True

    def __init__(self, place):
        #: From the arrays' low corner.
        self.halves = [
            2 * index + 1 - plane for index, plane in zip(np.indices(shape_of(place))[::-1], place, strict=True)
        ]

    def field(self, place, offset):
        indices = [
            (halves + step - 1 + plane) // 2 for halves, step, plane in zip(self.halves, offset, place, strict=True)
        ][::-1]
        clipped = [np.clip(index, 0, count - 1) for index, count in zip(indices, shape_of(place), strict=True)]
        self.inside = self.inside & np.equal(indices, clipped).all(axis=0)
        return values_of(place)[tuple(clipped)].astype(float)

    def position(self, axis, offset):
        return ORIGIN[axis] + (self.halves[axis] + offset[axis]) / 2 * SPACING[axis]


@cache
def random_stencil(place):
    made = {sg.Field(f"found_{n:02}", place, "1"): each for n, each in enumerate(expressions(SEED, place).items())}
    return sg.stencil({field: twins.expression for field, (_, twins) in made.items()}), made


def check_stencil(place, dtype, run):
    stencil, made = random_stencil(place)
    arrays = {str(field): np.full(shape_of(place), UNWRITTEN, dtype) for field in made}
    arrays |= {str(given(source)): values_of(source).astype(dtype) for source in EVERY_PLACE}
    run(stencil, arrays)
    for field, (name, twins) in made.items():
        points, found = InArrays(place), arrays[str(field)]
        wanted = twins.numpy(points, (0, 0, 0))
        assert np.array_equal(found != UNWRITTEN, points.inside), name
        sure = points.inside & ~np.asarray(points.doubtful)
        assert sure.sum() > 0.9 * points.inside.sum() > 100, name
        tolerance = TOLERANCES[dtype]
        np.testing.assert_allclose(found[sure], wanted[sure], tolerance, tolerance, equal_nan=False, err_msg=name)


def call(stencil, arrays):
    stencil(**arrays, spacing=SPACING, origin=ORIGIN)


@pytest.mark.parametrize("dtype", TOLERANCES)
@pytest.mark.parametrize(
    "place", [pytest.param(place, marks=[pytest.mark.slow] * any(place), id=str(place)) for place in EVERY_PLACE]
)
def test_as_stencils(place, dtype):
    check_stencil(place, dtype, call)


NUMBERS = dict(zip(["dx", "dy", "dz", "origin_x", "origin_y", "origin_z"], SPACING + ORIGIN, strict=True))
NUMBERS |= {"gain": GAIN, "reach": REACH}


@pytest.mark.parametrize("dtype", TOLERANCES)
def test_as_c(dtype, tmp_path):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")

    def run(stencil, arrays):
        (tmp_path / "a.c").write_text(stencil.source("c", dtype))
        subprocess.run(["cc", "-std=c99", "-shared", "-fPIC", "a.c", "-o", "a.so", "-lm"], cwd=tmp_path, check=True)
        real = np.ctypeslib.as_ctypes_type(dtype)
        ctypes.CDLL(str(tmp_path / "a.so")).stencil(
            *(arrays[name].ctypes for name in sorted(arrays)),
            *(real(NUMBERS[name]) for name in sorted(NUMBERS)),
            *(ctypes.c_longlong(cells + more) for cells in CELLS for more in (0, 1)),
        )

    check_stencil(sg.CORNER, dtype, run)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", TOLERANCES)
def test_cuda_compiles(dtype, tmp_path):
    if not shutil.which("nvcc"):
        pytest.skip("needs nvcc")
    (tmp_path / "a.cu").write_text(random_stencil(sg.CORNER)[0].source("cuda", dtype))
    subprocess.run(["nvcc", "--ptx", "-Xcicc", "-O0", "a.cu"], cwd=tmp_path, check=True)
    assert ".entry stencil(" in (tmp_path / "a.ptx").read_text()


#: Zeros, jumps, the ends of domains and what lies beyond them.
SPECIAL = np.array([0.0, 1.0, -1.0, 0.5, -0.5, 2.0, -3.0, 6.0, 1e-20, -1e-20, np.inf, -np.inf, np.nan])
a, b = sg.Field("a", sg.CENTRE, "1"), sg.Field("b", sg.CENTRE, "1")
AT_SPECIAL_VALUES = {
    sympy.sign(a): lambda a, b: np.sign(a),
    sympy.Heaviside(a): lambda a, b: np.heaviside(a, 0.5),
    sympy.Heaviside(a, b): np.heaviside,
    a % b: np.mod,
    sympy.ceiling(a): lambda a, b: np.ceil(a),
    sympy.asin(a): lambda a, b: np.arcsin(a),
    sympy.sqrt(a): lambda a, b: np.sqrt(a),
    sympy.gamma(sg.where(sympy.Eq(a, 6), a, 1)): lambda a, b: np.select([a == 6, a == a], [120, 1], np.nan),
    sg.where((a >= b) & ~sympy.Eq(a, 0) | (b < -2), 1, 0): lambda a, b: (a >= b) & (a != 0) | (b < -2),
    sg.larger(a, b): np.maximum,
    sg.smaller(a, b): np.minimum,
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("through_loopy", [False, True])
def test_special_values(through_loopy):
    arrays = dict(zip("ab", np.array(np.meshgrid(SPECIAL, SPECIAL), np.float32), strict=True))
    found = {f"found_{n}": np.empty_like(arrays["a"]) for n in range(len(AT_SPECIAL_VALUES))}
    stencil = sg.stencil({sg.Field(n, sg.CENTRE, "1"): e for n, e in zip(found, AT_SPECIAL_VALUES, strict=True)})
    if through_loopy:
        stencil.to_loopy(dimensions=2).executor(host_queue())(host_queue(), **arrays, **found)
    else:
        stencil(**arrays, **found)
    for values, (expression, twin) in zip(found.values(), AT_SPECIAL_VALUES.items(), strict=True):
        np.testing.assert_allclose(values, twin(*arrays.values()), rtol=1e-6, err_msg=str(expression))


PLACES = [sg.CENTRE, sg.CORNER, *sg.FACE]
RADIUS, SIZE = 250, (2400, 1600, 1600)
HILL = f"""
[domain]
size = {list(SIZE)}
spacing = 100
levels = 1
cube = 4
[terrain]
shape = "hemisphere"
radius = {RADIUS}
[time]
step = 1
duration = 1
"""


class InRun(Points):
    def __init__(self, group, variable):
        self.coordinates = np.meshgrid(*(group[name][:].data for name in variable.dimensions[1:]), indexing="ij")[::-1]
        self.spacing = [float(np.diff(group[axis][:2])[0]) for axis in "xyz"]

    def position(self, axis, offset):
        return self.coordinates[axis] + offset[axis] / 2 * self.spacing[axis]

    def field(self, place, offset):
        x, y, z = position = [self.position(axis, offset) for axis in sg.AXES]
        # The ground and the domain's edges have rules of their own.
        room = np.min(
            [np.sqrt(x**2 + y**2 + z**2) - RADIUS, z, SIZE[2] - z, SIZE[0] / 2 - abs(x), SIZE[1] / 2 - abs(y)], 0
        )
        self.doubtful = self.doubtful | (room < 1.25 * self.spacing[0])
        return linear(place, position)


def in_cubes(points, cubes, distance):
    """For each corner of a box that reaches `distance` from each point, whether it lies in a cube."""
    centres = np.stack(points.coordinates, axis=-1)[..., None, :]
    corners = (centres + distance * np.array(sides) for sides in itertools.product((-1, 1), repeat=3))
    return np.array([((at >= cubes.data[:, :3]) & (at <= cubes.data[:, 3:])).all(-1).any(-1) for at in corners])


@pytest.mark.slow
@pytest.mark.parametrize(("precision", "dtype"), [("single", np.float32), ("double", np.float64)])
def test_as_terms_on_a_refined_mesh_with_terrain(run_case, tmp_path, precision, dtype):
    (tmp_path / "spec.py").write_text(
        "from stencilgen import toolkit as sg\nfrom tests.stencilgen.random_expressions import model\n"
        f"def build():\n    return model({SEED}, [sg.CENTRE, sg.CORNER, *sg.FACE])\n"
    )
    result = run_case("physics.equations='spec.py'", f"numerics.precision='{precision}'", text=HILL)
    for place in PLACES:
        terms = expressions(SEED, place, PLACES).values()
        # A field on faces is written as the mean of a cell's two.
        offsets = [np.multiply(place, side) for side in (-1, 1)] if sum(place) == 1 else [(0, 0, 0)]
        for group in (result, result["level_1"]):
            variable = group[f"found_{''.join(map(str, place))}"]
            points, found = InRun(group, variable), variable[-1]
            wanted = np.mean([sum(term.numpy(points, offset) for term in terms) for offset in offsets], axis=0)
            sure = ~points.doubtful & ~np.ma.getmaskarray(found)
            # Where the levels overlap or meet, the values come from the other one.
            is_fine = in_cubes(points, result["level_1"]["cube_extent"][:], 100 if group is result else 1)
            sure &= ~is_fine.any(axis=0) if group is result else is_fine.all(axis=0)
            assert np.isfinite(found.compressed()).all() and sure.sum() > 500
            tolerance = TOLERANCES[dtype]
            np.testing.assert_allclose(found[sure], wanted[sure], tolerance, tolerance, err_msg=f"{place} {group.name}")

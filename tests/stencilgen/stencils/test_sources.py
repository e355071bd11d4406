import ctypes
import shutil
import subprocess

import loopy
import numpy as np
import pyopencl as cl
import pytest
import sympy

from stencilgen import toolkit as sg
from stencilgen.stencils.programs import host_queue

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # loopy's, of islpy

#: The arrays, the parameters and the sizes, each in the order of their names.
SMOOTH_TAKES = ("new", "old"), (1, 0.5, 2, 0.05), (21, 6, 5)
SEVERAL_TAKES = ("new", "old", "u", "v"), (0.5, 2, 3, -4, 7), (27, 28, 6, 7, 3)


def build(compiler, source, path, *options):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    path.write_text(source)
    done = subprocess.run([compiler, *options, path, "-o", path.with_suffix(".so")], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return path.with_suffix(".so")


def call(function, trial, names, parameters, sizes):
    real = np.ctypeslib.as_ctypes_type(trial.arrays["old"].dtype)
    function(*(trial.arrays[name].ctypes for name in names), *map(real, parameters), *map(ctypes.c_longlong, sizes))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_c_source_compiles_alone_and_runs(smooth, several, tmp_path, dtype):
    trials = (smooth(dtype=dtype), SMOOTH_TAKES), (several(dtype=dtype), SEVERAL_TAKES)
    for number, (trial, takes) in enumerate(trials):
        options = "-std=c99", "-pedantic-errors", "-O3", "-shared", "-fPIC"
        library = build("cc", trial.stencil.source("c", dtype, "advance"), tmp_path / f"{number}.c", *options)
        call(ctypes.CDLL(str(library)).advance, trial, *takes)
        trial.check()


def test_the_opencl_source_compiles_alone_and_runs(several):
    trial, queue, (names, parameters, sizes) = several(), host_queue(), SEVERAL_TAKES
    program = cl.Program(queue.context, trial.stencil.source("opencl", np.float64)).build()
    buffers = [cl.Buffer(queue.context, cl.mem_flags.COPY_HOST_PTR, hostbuf=trial.arrays[name]) for name in names]
    program.stencil(queue, (32, 8, 4), None, *buffers, *np.float64(parameters), *np.int64(sizes))
    for name, buffer in zip(names, buffers, strict=True):
        cl.enqueue_copy(queue, trial.arrays[name], buffer)
    trial.check()


#: Runs a CUDA kernel's threads in turn, on a grid that is smaller than the arrays.
CUDA_ON_A_CPU = """
#include <cmath>
#define __global__
static struct { unsigned x, y, z; } blockIdx, threadIdx, blockDim = {4, 2, 1}, gridDim = {3, 1, 2};
%s
#undef EACH
#define EACH(index, count) for (index = 0; index < count; ++index)
extern "C" void grid(real *a, real *b, real *c, real *d, real e, real f, real g, real h, real i,
                     integer j, integer k, integer l, integer m, integer n) {
  EACH(blockIdx.x, 3) EACH(blockIdx.z, 2) EACH(threadIdx.x, 4) EACH(threadIdx.y, 2)
    stencil(a, b, c, d, e, f, g, h, i, j, k, l, m, n);
}
"""


def test_the_threads_of_the_cuda_source_cover_each_point_once(several, tmp_path):
    trial = several()
    library = build("c++", CUDA_ON_A_CPU % trial.stencil.source("cuda", float), tmp_path / "a.cpp", "-shared", "-fPIC")
    call(ctypes.CDLL(str(library)).grid, trial, *SEVERAL_TAKES)
    trial.check()


def test_loopy_counts_the_arithmetic(smooth):
    a, b = sg.Field("a", sg.CENTRE, "1"), sg.Field("b", sg.CENTRE, "1")
    kernel = sg.stencil({b: sympy.exp(a * sg.shift(a, sg.X, 1) + sg.shift(a, sg.X, -1))}).to_loopy(dimensions=1)
    with pytest.warns(loopy.LoopyWarning):
        counts = loopy.get_op_map(kernel, subgroup_size=1).filter_by(dtype=[np.float32])
    for name in ("add", "mul", "func:exp"):
        assert counts.filter_by(name=[name]).eval_and_sum({"nx": 12}) == 10


def test_a_loopy_kernel_is_right_after_it_is_tiled_and_prefetched(smooth):
    trial = smooth()
    kernel = loopy.split_iname(trial.stencil.to_loopy(), "i", 8, outer_tag="g.0", inner_tag="l.0")
    kernel = loopy.split_iname(kernel, "j", 2, outer_tag="g.1", inner_tag="l.1")
    kernel = loopy.add_prefetch(kernel, "old", ["i_inner", "j_inner"], fetch_bounding_box=True, default_tag="l.auto")
    assert "__local" in loopy.generate_code_v2(kernel).device_code()
    kernel.executor(host_queue())(host_queue(), **trial.arrays, rate=0.05, dx=1, dy=0.5, dz=2)
    trial.check()


def test_a_loopy_kernel_with_several_outputs_in_two_dimensions(several):
    trial = several((6, 27))
    kernel = trial.stencil.to_loopy(np.float64, dimensions=2)
    kernel.executor(host_queue())(host_queue(), **trial.arrays, k_=3, dx=0.5, dy=2, origin_x=-4, origin_y=7)
    trial.check()


def test_bad_options(smooth):
    stencil = smooth().stencil
    with pytest.raises(ValueError, match="opencl, c, cuda"):
        stencil.source("fortran")
    with pytest.raises(TypeError, match="float32 or float64"):
        stencil.source("c", int)
    with pytest.raises(ValueError, match="name must be"):
        stencil.source("c", name="my stencil")
    with pytest.raises(ValueError, match="dimensions"):
        stencil.to_loopy(dimensions=2)

import os
import re
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyopencl as cl
import pytest
from pyopencl.array import to_device

from stencilgen import toolkit as sg
from stencilgen.stencils import launch
from stencilgen.stencils.programs import host_queue

ROOT = Path(__file__).parents[3]
a, b = sg.Field("a", sg.CENTRE, "1"), sg.Field("b", sg.CENTRE, "1")
#: Rows shorter than a cache line, as long, and long enough to be aligned; more than one tile along each axis.
SHAPES = [(3, 3, 3), (4, 5, 18), (3, 4, 157), (70, 37, 19), (3, 3, 2060), (3, 3, 4127)]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_points_inside_are_written_and_no_others(smooth, dtype):
    for shape in SHAPES:
        trial = smooth(shape, dtype)
        trial.stencil(**trial.arrays, **trial.numbers)
        trial.check()


@pytest.mark.parametrize("more_faces", [0, 1])
def test_each_output_is_written_once_wherever_its_own_stencil_fits(several, more_faces):
    for shape in [(2, 6), (7, 9), (5, 2048), (2, 2051), *SHAPES[1:]]:
        trial = several(shape, more_faces=more_faces)
        trial.stencil(**trial.arrays, **trial.numbers)
        trial.check()


def test_the_kernel_for_one_large_shape_with_the_widest_vectors(smooth, monkeypatch):
    monkeypatch.setattr(launch, "_LARGE", 1000)
    monkeypatch.setattr(launch, "_WIDE_OPERATIONS", 0)
    for layers in (4, 7):
        trial = smooth((layers, 9, 141))
        trial.stencil(**trial.arrays, **trial.numbers)
        trial.check()


def test_all_values_are_found_before_any_is_stored_in_one_dimension():
    swap, (first, second) = sg.stencil({a: b, b: a}), np.arange(140_002.0).reshape(2, -1).copy()
    swap(a=first, b=second)
    assert np.array_equal(np.append(second, first), np.arange(140_002))


def test_an_output_may_be_an_input_that_is_read_only_at_the_point_itself():
    values = np.arange(37.0)
    sg.stencil({b: 2 * a + 1})(a=values, b=values)
    assert np.array_equal(values, 2 * np.arange(37) + 1)


def test_a_parameter_has_its_default_and_inputs_may_be_read_only(smooth):
    trial = smooth()
    trial.arrays["old"].flags.writeable = False
    # The default is twice the trial's rate.
    trial.stencil(**trial.arrays, spacing=np.sqrt(2) * np.array(trial.numbers["spacing"]))
    trial.check()


def test_device_arrays_stay_on_the_device_and_may_be_parts_of_one(smooth, monkeypatch):
    trial, queue = smooth(), cl.CommandQueue(host_queue().context)
    both = to_device(queue, np.stack([trial.arrays["old"], trial.arrays["new"]]))
    with monkeypatch.context() as patch:
        patch.setattr(cl, "enqueue_copy", None)
        trial.stencil(old=both[0], new=both[1], **trial.numbers)
    trial.check(dict(zip(("old", "new"), both.get(), strict=True)))
    with pytest.raises(ValueError, match="overlaps old"):
        trial.stencil(old=both[0][:-1], new=both[0][1:], **trial.numbers)
    with pytest.raises(TypeError, match="one is a NumPy array"):
        trial.stencil(old=both[0], new=trial.arrays["new"], **trial.numbers)


def test_the_way_that_a_gpu_takes_from_the_host_and_on_the_device(several, monkeypatch):
    monkeypatch.setenv("STENCILGEN_SCHEDULE", "gpu")
    trial = several((2, 5, 41))
    on_device = {name: to_device(host_queue(), array) for name, array in trial.arrays.items()}
    trial.stencil(**on_device, **trial.numbers)
    trial.check({name: array.get() for name, array in on_device.items()})
    trial.stencil(**trial.arrays, **trial.numbers)
    trial.check()


def test_threads_may_share_a_stencil(smooth):
    def run(length):
        trial = smooth((4, 4, length))
        trial.stencil(**trial.arrays, **trial.numbers)
        trial.check()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run, range(3, 60)))


SCRIPT = """
import sys, numpy as np
from stencilgen import toolkit as sg
a, b = sg.Field("a", sg.CENTRE, "1"), sg.Field("b", sg.CENTRE, "1")
found = np.zeros(3)
sg.stencil({b: sg.shift(a, sg.X, 1)})(a=np.arange(3.0), b=found)
assert found.tolist() == [1, 2, 0] and "loopy" not in sys.modules and "runtime" not in sys.modules
"""


@pytest.mark.slow
def test_a_second_process_compiles_nothing_and_a_damaged_cache_is_made_again(tmp_path):
    def compiles():
        # PoCL's own cache starts empty, as it does for a process that runs beside the first.
        shutil.rmtree(tmp_path / "pocl", ignore_errors=True)
        settings = {"STENCILGEN_CACHE": str(tmp_path), "POCL_DEBUG": "llvm,timing"}
        done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, env=os.environ | settings, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return b"llvm_codegen" in done.stderr

    if not compiles():
        pytest.skip("this OpenCL runtime does not say when it compiles")
    assert not compiles()
    (saved,) = (tmp_path / "stencils").iterdir()
    saved.write_bytes(saved.read_bytes()[:-100])
    assert compiles()


FORKED = """
import os
if os.fork() == 0:
    try:
        sg.stencil({b: a})(a=found, b=found)
    except RuntimeError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""


def test_a_forked_process_is_told_what_to_do_and_does_not_hang():
    settings = {name: value for name, value in os.environ.items() if name != "POCL_DEVICES"}
    settings["POCL_MAX_PTHREAD_COUNT"] = "2"
    command = [sys.executable, "-c", SCRIPT + FORKED]
    assert b"spawn" in subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, timeout=120).stdout


def test_the_page_s_examples_run(tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/stencils.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "page.py").write_text("\n".join(blocks), "utf-8")
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path("page.py")
    assert names["b"][8, 8, 8] == pytest.approx(1 - 0.05 * 4.5) and names["b"].sum() == pytest.approx(1)

import sys

import netCDF4
import pytest

from runtime.device.kernels import find_kernels
from runtime.errors import InputError
from stencilgen.build import generate

SPEC = """
from pathlib import Path
from stencilgen import toolkit as sg
from my_rates import RATE

amount = sg.Field("amount", sg.CENTRE, "1")

def build():
    model = sg.Model("decay", sg.runge_kutta)
    model.evolve(amount, initial=float(Path(__file__).with_name("start.txt").read_text()))
    model.add_term(amount, "decay", -RATE * amount)
    return model
"""
CASE = """
[domain]
size = [800, 100, 800]
spacing = 100
[physics]
equations = "spec.py"
[time]
duration = 4
"""


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "my_rates.py").write_text("RATE = 0.25\n")
    (tmp_path / "start.txt").write_text("3")
    (tmp_path / "spec.py").write_text(SPEC)
    return tmp_path / "spec.py"


@pytest.fixture
def find(tmp_path, monkeypatch):
    """The text of a spec's kernels, and whether they had to be generated."""
    monkeypatch.setenv("STENCILGEN_CACHE", str(tmp_path / "cache"))

    def find(path):
        said = []
        kernels = find_kernels("split-explicit", path, said.append)
        return kernels.source("single", list(kernels.manifest.kernels)), bool(said)

    return find


@pytest.mark.parametrize(
    ("name", "old", "new", "seen"),
    [("my_rates.py", "0.25", "0.85", "0.85f"), ("start.txt", "3", "7", "7.0f"), ("spec.py", "-RATE", "-9.5", "9.5f")],
)
def test_an_edit_to_any_file_that_the_spec_reads_is_noticed(spec, find, name, old, new, seen):
    before, generated = find(spec)
    assert generated and seen not in before
    assert find(spec) == (before, False)
    edited = spec.with_name(name)
    edited.write_text(edited.read_text().replace(old, new))
    assert seen in find(spec)[0]


def test_loading_a_spec_twice_gives_the_same_bytes_and_leaves_no_trace(spec):
    path = list(sys.path)
    assert generate("split-explicit", spec) == generate("split-explicit", spec)
    assert sys.path == path and "my_rates" not in sys.modules


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("spec.py", None, r"physics.equations: cannot read .*spec.py"),
        ("spec.py", "x = 1", r"must define extend\(model\) or build\(\)"),
        ("spec.py", "\ndef build(:", r"spec.py:2: SyntaxError"),
        ("spec.py", "raise SystemExit(0)", r"spec.py:1: SystemExit"),
        ("my_rates.py", None, r"spec.py:4: ModuleNotFoundError"),
        ("my_rates.py", "\n\nRATE = 1 / 0", r"my_rates.py:3: ZeroDivisionError"),
        ("spec.py", SPEC.replace("* amount)", "* amount, fast=True)"), r"spec.py:11: .* cannot be fast"),
        ("spec.py", SPEC.replace("model.evolve(", "sg.add_tracer(model, "), r"spec.py:10: tracers need the atmosphere"),
        ("spec.py", SPEC + "def extend(m): m.adjust('warm', {sg.theta: 1})", r"spec.py:13: theta cannot be adjusted"),
    ],
)
def test_a_broken_spec_is_reported_with_its_place(spec, find, name, text, message):
    broken = spec.with_name(name)
    broken.unlink() if text is None else broken.write_text(text)
    with pytest.raises(InputError, match=message):
        find(spec)


def test_a_model_without_a_limit_needs_a_step_and_then_runs(spec, run_case):
    with pytest.raises(InputError, match=r"time.step: the spec has no Limit"):
        run_case(text=CASE)
    assert run_case("time.step=0.25", text=CASE)["amount"][-1].mean() == pytest.approx(3 * 2.718282**-1, rel=1e-4)


@pytest.mark.parametrize("source", ["float(netCDF4.Dataset(DATA)['h'][...])", "float(os.environ['HEIGHT'])"])
def test_data_that_python_does_not_see_being_read_do_not_go_stale(tmp_path, find, monkeypatch, source):
    data, spec = tmp_path / "data.nc", tmp_path / "specs" / "spec.py"
    spec.parent.mkdir()
    text = SPEC.replace("from my_rates import RATE", f"import netCDF4, os\nRATE, DATA = 1, {str(data)!r}")
    spec.write_text(text.replace('float(Path(__file__).with_name("start.txt").read_text())', source))
    for height in (20, 35):
        with netCDF4.Dataset(tmp_path / "new.nc", "w") as file:
            file.createVariable("h", "f4")[...] = height
        (tmp_path / "new.nc").replace(data)
        monkeypatch.setenv("HEIGHT", str(height))
        assert f"{height}.0f" in find(spec)[0]
    assert not find(spec)[1]

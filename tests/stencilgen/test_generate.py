import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from stencilgen import fingerprint
from stencilgen.manifest import Manifest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_generating_with_another_hash_seed_gives_the_committed_bytes():
    for seed in ("1", "2"):
        command = [sys.executable, "-m", "stencilgen", "generate", "--check"]
        done = subprocess.run(command, cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed}, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()


def test_no_single_precision_kernel_holds_a_double():
    unsuffixed = re.compile(r"double|fp64|(?<![\w.])(\d+\.\d*|\.\d+|\d+(?=e))(e[-+]?\d+)?(?![\w.])")

    def doubles(precision):
        paths = sorted(fingerprint.GENERATED.glob(f"*/{precision}/*.cl"))
        return [path.name for path in paths if unsuffixed.search(re.sub(r"//.*", "", path.read_text()))]

    assert doubles("single") == []
    assert {"prelude.cl", "push.cl"} <= set(doubles("double"))


def test_the_hash_names_the_versions_that_are_pinned_and_installed():
    lines = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]["test"]
    pins = [Requirement(line) for line in lines if "==" in line.partition(";")[0]]
    pinned = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    assert pinned == dict(entry.split() for entry in fingerprint._PINNED.split(", "))
    assert all(version(pin.name) in pin.specifier for pin in pins if not pin.marker or pin.marker.evaluate())


def test_the_generator_imports_nothing_of_the_runtime():
    importing = re.compile(r"^\s*(from|import) runtime\b", re.MULTILINE)
    assert [path for path in (ROOT / "stencilgen").rglob("*.py") if importing.search(path.read_text())] == []


def test_kernels_call_a_quantity_by_its_own_name_though_it_borrows_an_array():
    folder = ROOT / "generated" / "split_explicit"
    array = Manifest.from_json((folder / "manifest.json").read_text("utf-8")).quantities["scaled_pressure"].array
    source = (folder / "single" / "compress.cl").read_text("utf-8")
    assert "_STORE(scaled_pressure," in source and array not in source

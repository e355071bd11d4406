"""The `stencilgen` command, and the package that holds it."""

import shlex
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

import runtime
from runtime.example import shipped
from stencilgen import __version__
from stencilgen.__main__ import main

ROOT = Path(__file__).parents[1]
COMMANDS = ("wind", "run", "plot", "generate", "verify", "show", "example", "devices")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def said(capsys, *words):
    with pytest.raises(SystemExit) as ending:
        main(list(words))
    assert ending.value.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_is_listed_and_its_help_has_an_example_with_real_options(capsys, command):
    assert f"\n    {command} " in said(capsys, "--help")
    options, _, examples = said(capsys, command, "--help").rpartition("\nexample")
    assert options.startswith(f"usage: stencilgen {command} ")
    assert f"\n  stencilgen {command}" in examples
    assert all(word in options for word in shlex.split(examples) if word.startswith("--"))


def test_the_version_is_printed(capsys):
    assert said(capsys, "--version") == f"stencilgen {__version__}\n"


@pytest.mark.parametrize("name", shipped())
def test_each_example_is_listed_and_comes_with_the_files_that_it_names(capsys, name):
    assert main(["example"]) == 0
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.split()[:1] == [name])
    assert len(line.split()) > 3
    assert main(["example", name]) == 0
    assert Path(shipped()[name].name).read_bytes() == shipped()[name].read_bytes()
    if shipped()[name].suffix == ".toml":
        case = runtime.load_case(f"{name}.toml")
        for file in (case.terrain.file, case.physics.equations, case.atmosphere.sounding):
            assert all(each.is_file() for each in np.atleast_1d(file or []))


def test_an_example_leaves_an_edited_file_alone_and_writes_nothing(capsys):
    assert main(["example", "canopy"]) == main(["example", "canopy"]) == 0
    Path("canopy.py").unlink()
    Path("canopy.toml").write_text("mine")
    assert main(["example", "canopy"]) == 2
    assert "canopy.toml is here already" in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_a_misspelt_example_gets_a_suggestion(capsys):
    assert main(["example", "jacksborough"]) == 2
    assert "Did you mean jacksboro?" in capsys.readouterr().err


def test_jacksboro_lies_the_right_way_up():
    assert main(["example", "jacksboro"]) == 0
    with rasterio.open("jacksboro.tif") as dem:
        town, summit = (value for (value,) in dem.sample([(-84.184, 36.53), (-84.2308, 36.485)]))
        assert dem.bounds == pytest.approx((-84.41375, 36.44625, -84.07792, 36.73292), abs=1e-5)
    assert town < 500 and summit > 1000


def isolated(site, *words):
    """Python that finds the project through `site` alone."""
    setup = (
        f"import site, sys, runpy; site.addsitedir({str(site)!r}); sys.path.append({sysconfig.get_path('purelib')!r})"
    )
    script = f"{setup}; runpy.run_module(sys.argv.pop(1), run_name='__main__')"
    return subprocess.run([sys.executable, "-ESc", script, *words], capture_output=True, text=True)


@pytest.mark.parametrize("kind", ["standard", "editable"])
def test_an_install_works_elsewhere_and_beside_a_folder_called_runtime(tmp_path, kind):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path / "dist"), versions=[kind])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site := tmp_path / "site")
    (tmp_path / "runtime").mkdir()
    assert "stencilgen = stencilgen.__main__:main" in next(site.glob("*/entry_points.txt")).read_text()
    assert kind == "editable" or (site / "stencilgen/py.typed").exists()
    done = isolated(site, "stencilgen", "example", "quickstart")
    assert done.returncode == 0, done.stderr
    done = isolated(site, "runtime.run", "quickstart.toml", "--check")
    assert done.returncode == 0 and "Generating" not in done.stdout, done.stderr


def test_a_plain_install_pins_nothing_and_leaves_out_loopy_on_windows_alone():
    needs = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    by_name = {need.name: need for need in needs}
    assert "==" not in {part.operator for need in by_name.values() for part in need.specifier}
    for need in (by_name["loopy"], by_name["islpy"]):
        wanted = [need.marker.evaluate({"sys_platform": name}) for name in ("linux", "darwin", "win32")]
        assert wanted == [True, True, False]
    # The first with a wheel for Python 3.14, and the first that loopy fails with.
    assert "2026.1" in by_name["islpy"].specifier and "2026.2.1" not in by_name["islpy"].specifier


def test_without_loopy_a_spec_is_refused_with_the_cure():
    assert main(["example", "canopy"]) == 0
    Path("canopy.py").write_text(f"{Path('canopy.py').read_text()}# Not in any cache: {Path.cwd()}\n")
    script = (
        f"import sys; sys.path[0] = {str(ROOT)!r}; sys.modules['loopy'] = None; import runtime.run as r; exit(r.main())"
    )
    done = subprocess.run([sys.executable, "-c", script, "canopy.toml"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "pip install loopy" in done.stderr and "Traceback" not in done.stderr

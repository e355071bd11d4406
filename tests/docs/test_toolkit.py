import re
from pathlib import Path

from stencilgen import toolkit as sg
from stencilgen.build import load_model

PAGE = (Path(__file__).parents[2] / "docs" / "toolkit.md").read_text("utf-8")


def test_the_reference_names_all_of_the_toolkit():
    documented = set(re.findall(r"`(?:model\.)?(\w+)", PAGE)) | set(re.findall(r", (runge_kutta)\)", PAGE))
    assert set(sg.__all__) <= documented


def test_its_opening_spec_loads(tmp_path):
    (tmp_path / "spec.py").write_text(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[0])
    assert [output.name for output in load_model("split-explicit", tmp_path / "spec.py").program().maps] == ["settled"]

import re
from pathlib import Path

import pytest

from stencilgen import toolkit as sg
from stencilgen.build import load_model

README = Path(__file__).parents[2] / "README.md"


@pytest.mark.parametrize("scheme", ["split-explicit", "leapfrog"])
def test_the_readme_s_spec_adds_a_term_to_each_wind(tmp_path, scheme):
    (spec,) = re.findall(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "my_spec.py").write_text(spec)
    plain, extended = load_model(scheme), load_model(scheme, tmp_path / "my_spec.py")
    for wind in sg.momentum:
        assert len(extended.equations[wind].terms) == len(plain.equations[wind].terms) + 1

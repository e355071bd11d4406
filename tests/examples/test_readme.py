import re
from pathlib import Path

import numpy as np
import pytest

from stencilgen import toolkit as sg
from stencilgen.build import load_model

README = Path(__file__).parents[2] / "README.md"
SPEC, STENCIL = re.findall(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("scheme", ["split-explicit", "leapfrog"])
def test_the_readme_s_spec_adds_a_term_to_each_wind(tmp_path, scheme):
    (tmp_path / "my_spec.py").write_text(SPEC)
    plain, extended = load_model(scheme), load_model(scheme, tmp_path / "my_spec.py")
    for wind in sg.momentum:
        assert len(extended.equations[wind].terms) == len(plain.equations[wind].terms) + 1


def test_the_readme_s_stencil_is_a_step_of_diffusion():
    names = {}
    exec(STENCIL, names)
    a = names["a"]
    neighbours = sum(np.roll(a, side, axis) for axis in range(3) for side in (-1, 1))
    inside = np.s_[1:-1, 1:-1, 1:-1]
    assert names["b"][inside] == pytest.approx((a + 0.1 * (neighbours - 6 * a))[inside])

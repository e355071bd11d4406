import re

import pytest

from stencilgen.fingerprint import GENERATED, folder_name
from stencilgen.lowering.reserved import is_reserved

# Names that a released spec may use, and that would suit a macro.
FREE = ["KERNEL", "RANGE", "GROUP", "ITEM", "SLOT", "PREFETCH", "CREW", "KINDS", "LIST", "LINE"]


def test_no_macro_before_the_kernels_can_meet_a_user_s_name():
    prelude = (GENERATED / folder_name("split-explicit") / "single" / "prelude.cl").read_text()
    macros = re.findall(r"(?:#define |#ifn?def |defined\()(\w+)\b(?!\()", prelude)
    assert "SQRT" in macros
    assert [name for name in macros if not name.startswith("_") and not is_reserved(name)] == []


@pytest.mark.parametrize("name", FREE)
def test_a_name_that_was_free_stays_so(name):
    assert not is_reserved(name)

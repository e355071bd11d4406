import textwrap
from itertools import count

import pytest

PREAMBLE = """\
import sympy
from stencilgen.language import *
from stencilgen.toolkit import *
from stencilgen.specs.cut_cells import area, per_volume
"""


@pytest.fixture
def write_spec(tmp_path):
    """Save a user's spec. Gives its path, and the file and line of the one marked `# here`."""
    numbers = count()

    def write(text):
        path, text = tmp_path / f"spec{next(numbers)}.py", PREAMBLE + textwrap.dedent(text)
        path.write_text(text)
        marked = [number for number, line in enumerate(text.splitlines(), 1) if line.endswith("# here")]
        return path, f"{path}:{marked[0]}: " if marked else None

    return write

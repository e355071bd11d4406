"""Put printed bodies and loop nests into the Jinja2 templates."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import jinja2

from stencilgen.lowering.hoist_layers import Uniforms, hoist_layers
from stencilgen.lowering.print_body import SUFFIX, Body, index
from stencilgen.lowering.schedule import LANES, loop_nest
from stencilgen.lowering.shuffles import shuffles
from stencilgen.manifest import LevelWeights

PRECISIONS = {
    "single": {"real": "float", "suffix": "f", "bits": "int", "magnitude_bits": "0x7fffffff", "lanes": 8},
    "double": {
        "real": "double",
        "suffix": "",
        "bits": "long",
        "magnitude_bits": "0x7fffffffffffffffL",
        "lanes": 4,
    },
}
#: Fields that one launch of a list kernel can move.
MOST_FIELDS = 3
#: In points along a row.
_PREFETCH_DISTANCE = 128

_PURPOSES = {
    "all": "everywhere",
    "uncut": "whole cells, with their volumes and areas folded in",
    "gather": "near the ground, the tendencies that merged cells will share",
    "cut": "near the ground",
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


@cache
def _nest_template(schedule: str, chunked: bool) -> jinja2.Template:
    return _TEMPLATES.from_string(loop_nest(schedule, chunked))


@dataclass
class Part:
    """One OpenCL kernel."""

    name: str
    variant: str
    body: Body
    profiles: list[str]
    #: Each array's name, and "const " if it is only read.
    arrays: list[tuple[str, str]]
    #: The array of each quantity. Short-lived ones borrow another's, but the code calls each by its own name.
    held: dict[str, str]
    #: Runs only on segments that are whole chunks.
    chunked: bool
    #: For each array, the offsets along z and y of the row to prefetch.
    leading_rows: dict[str, tuple[int, int]]

    @property
    def purpose(self) -> str:
        return _PURPOSES[self.variant]

    @cached_property
    def pointers(self) -> dict[str, str]:
        """Each array's name as an argument: that of the first quantity which it holds here."""
        return {array: name for name, array in reversed(self.held.items())}

    @cached_property
    def uniforms(self) -> Uniforms:
        return hoist_layers(self.body)

    @property
    def nests(self) -> dict[str, str]:
        return {"cpu": self._nest("cpu", self.chunked), "gpu": self._nest("gpu", False)}

    def _nest(self, schedule: str, chunked: bool) -> str:
        cell = f"{LANES} * _chunk + cell" if chunked else "cell"
        layer = ["row", "_layer = _k", "parameters", "frame", *self.profiles]
        # Near the ground segments are short, and what comes next is the next row.
        ahead = "STRIDE_Y" if self.variant in ("cut", "gather") else _PREFETCH_DISTANCE
        fetch = [f"_first + {LANES} * _chunk + {ahead}", "STRIDE_Y", "STRIDE_Z"]
        fetch += [self.pointers[array] for array in self.leading_rows]
        point = ["row", f"_first + {cell}", f"_first + {cell} - _k * STRIDE_Z", f"_i + {cell}", "STRIDE_Y", "STRIDE_Z"]
        point += [self.pointers[array] for array in self.held.values()]
        return _nest_template(schedule, chunked).render(
            layer_call=f"if (_k != _layer) {self.name}_layer({', '.join(layer)});",
            row_call=f"{self.name}_row(row, _j);" if self.uniforms.row else "",
            fetch_call=f"{self.name}_fetch({', '.join(fetch)});" if self.leading_rows else "",
            point_call=f"{self.name}_point({', '.join(point)});",
        )


def render_kernel(name: str, writes: list[str], parts: list[Part]) -> dict[str, str]:
    """The kernel's source in each precision."""
    text = _TEMPLATES.get_template("kernel.cl.j2").render(kernel=name, writes=writes, parts=parts, index=index)
    return {precision: text.replace(SUFFIX, str(types["suffix"])) for precision, types in PRECISIONS.items()}


def render_support(precision: str, level_weights: LevelWeights | None) -> dict[str, str]:
    """The files that do not depend on the equations."""
    context: dict[str, Any] = {**PRECISIONS[precision], "most_fields": MOST_FIELDS}
    context["shuffles"] = shuffles(level_weights) if level_weights else []
    names = ("prelude.cl", "halo_copy.cl", "sums.cl", "persistent_kernel.cl")
    return {name: _TEMPLATES.get_template(f"{name}.j2").render(context) for name in names}

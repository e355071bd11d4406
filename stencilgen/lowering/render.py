"""Put printed bodies and loop nests into the Jinja2 templates."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import jinja2

from stencilgen.lowering.hoist_layers import Statements, Uniforms, hoist_layers
from stencilgen.lowering.idle_rows import Trigger
from stencilgen.lowering.print_body import SUFFIX, Body, index
from stencilgen.lowering.schedule import loop_nest
from stencilgen.lowering.shuffles import shuffles
from stencilgen.manifest import LevelWeights

PRECISIONS = {
    "single": {"real": "float", "suffix": "f", "bits": "int", "magnitude_bits": "0x7fffffff"},
    "double": {"real": "double", "suffix": "", "bits": "long", "magnitude_bits": "0x7fffffffffffffffL"},
}
#: Fields that one launch of a list kernel can move.
MOST_FIELDS = 3

_PURPOSES = {
    "all": "everywhere",
    "uncut": "whole cells, with their volumes and areas folded in",
    "gather": "near the ground, the tendencies that merged cells will share",
    "layered": "on flat ground and under the lid",
    "cut": "near the ground",
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


@cache
def _nest_template(schedule: str, in_vectors: bool, column_step: int) -> jinja2.Template:
    return _TEMPLATES.from_string(loop_nest(schedule, in_vectors, column_step))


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
    #: Not zero if each segment stands for a stack of them.
    column_step: int
    #: The array, and the offsets along z and y, of each row to prefetch.
    leading_rows: list[tuple[str, int, int]]
    trigger: Trigger | None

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

    @cached_property
    def leaders(self) -> list[str]:
        """The values that are kept from one vector to the next."""
        return list(dict.fromkeys(leader for leader, _ in self.body.reused.values()))

    @property
    def statements(self) -> Statements:
        if not self.chunked:
            return self.body.point
        statements = []
        for name, value in self.body.point:
            code = re.sub(r"(\w+)\[([^]]*)\]", r"_AT(\1, \2)", value).replace("(real) i", "_COUNTING(i)")
            if call := re.fullmatch(r"([a-z]\w*)\((.*)\)", code):
                code = f"_EACH{'_PAIR' * (',' in code)}({call[1]}, {call[2]})"
            if name in self.body.reused:
                leader, behind = self.body.reused[name]
                code = f"_BEHIND({behind}, {leader}, _last[{self.leaders.index(leader)}], {code})"
            statements.append((name, code))
        return statements

    @property
    def nests(self) -> dict[str, str]:
        return {"cpu": self._nest("cpu", self.chunked), "gpu": self._nest("gpu", False)}

    def _point_call(self, cell: str, left: str) -> str:
        arguments = ["row", *["_last"] * bool(self.leaders), *[left] * self.chunked, f"_first + {cell}"]
        arguments += [f"_first + {cell} - _k * STRIDE_Z", f"_i + {cell}", "STRIDE_Y", "STRIDE_Z"]
        return f"{self.name}_point({', '.join([*arguments, *(self.pointers[a] for a in self.held.values())])});"

    def _fetch_call(self, cell: str) -> str:
        ahead = f"{2 * self.column_step} * STRIDE_Z" if self.column_step else "_AHEAD(_count)"
        arguments = [f"_first + {cell} + {ahead}", "STRIDE_Y", "STRIDE_Z", *self.pointers.values()]
        return f"{self.name}_fetch({', '.join(arguments)});"

    def _nest(self, schedule: str, in_vectors: bool) -> str:
        layer = ["row", "_layer = _k", "parameters", "frame", *self.profiles]
        row = [f"if (_k != _layer) {self.name}_layer({', '.join(layer)});"]
        row += [f"{self.name}_row(row, _j);"] * bool(self.uniforms.row)
        if in_vectors and self.trigger:
            values = self.pointers[self.held[self.trigger.name]]
            row.insert(0, f"if ({self.name}_is_idle({values} + _first, _count, STRIDE_Y, STRIDE_Z)) continue;")
        point = [self._point_call("cell", "_count - cell")]
        if in_vectors and self.leaders:
            row.append(f"if (_WIDTH > 1) {self._point_call('-_WIDTH', '0')}")
        if in_vectors:
            point.insert(0, self._fetch_call("cell"))
            # These segments are short, and their last line of memory is a large share of all.
            row += [self._fetch_call("_count")] * (self.variant in ("cut", "gather"))
        lines = {"row_calls": "\n  ".join(row), "point_call": "\n    ".join(point)}
        return _nest_template(schedule, in_vectors, self.column_step).render(lines)


def render_kernel(name: str, writes: list[str], parts: list[Part]) -> dict[str, str]:
    """The kernel's source in each precision."""
    text = _TEMPLATES.get_template("kernel.cl.j2").render(kernel=name, writes=writes, parts=parts, index=index)
    return {precision: text.replace(SUFFIX, str(types["suffix"])) for precision, types in PRECISIONS.items()}


def render_support(precision: str, level_weights: LevelWeights | None) -> dict[str, str]:
    """The files that do not depend on the equations."""
    context: dict[str, Any] = {**PRECISIONS[precision], "most_fields": MOST_FIELDS}
    context["shuffles"] = shuffles(level_weights) if level_weights else []
    names = ("prelude.cl", "halo_copy.cl", "sums.cl", "persistent_kernel.cl", "fused_kernel.cl")
    return {name: _TEMPLATES.get_template(f"{name}.j2").render(context) for name in names}

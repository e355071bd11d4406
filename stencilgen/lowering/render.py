"""Put printed bodies and loop nests into the Jinja2 templates."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import jinja2

from stencilgen.lowering.distribute_loops import Loops, distribute_loops
from stencilgen.lowering.hoist_layers import Statements, Uniforms, hoist_layers
from stencilgen.lowering.idle_rows import Trigger
from stencilgen.lowering.print_body import SUFFIX, Body, index
from stencilgen.lowering.schedule import SCHEDULES, loop_nest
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
    #: Its rows are mostly long, and few.
    has_long_rows: bool
    #: It takes much of a run's time.
    is_hot: bool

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
    def loops(self) -> Loops:
        return distribute_loops(self.body, self.is_hot) if self.chunked and not self.column_step else Loops(costs=[1])

    @property
    def fetched_rows(self) -> list[list[tuple[str, int, int]]]:
        """For each loop. The longer it takes, the more it prefetches."""
        ends = [
            round(cost * len(self.leading_rows) / (sum(self.loops.costs) or 1)) for cost in accumulate(self.loops.costs)
        ]
        return [self.leading_rows[first:end] for first, end in pairwise([0, *ends[:-1], len(self.leading_rows)])]

    @property
    def statements(self) -> Statements:
        if not self.chunked:
            return self.body.point
        statements, buffers = [], {name: number for number, name in enumerate(self.loops.kept)}
        for name, value in self.body.point:
            code = re.sub(r"(\w+)\[([^]]*)\]", r"_AT(\1, \2)", value).replace("(real) i", "_COUNTING(i)")
            if call := re.fullmatch(r"([a-z]\w*)\((.*)\)", code):
                code = f"_EACH{'_PAIR' * (',' in code)}({call[1]}, {call[2]})"
            leader, behind = self.body.reused.get(name, ("", 0))
            if leader in buffers:
                code = f"_BEHIND({behind}, {buffers[leader]}, {code})"
            if name in buffers:
                code = f"_KEPT({self.loops.kept[name]}, {buffers[name]}, {code})"
            statements.append((name, code))
        return statements

    @property
    def nests(self) -> dict[str, str]:
        return {"cpu": self._nest("cpu", self.chunked), "gpu": self._nest("gpu", False)}

    def _point_call(self, loop: int) -> str:
        arguments = [
            "row",
            *[f"_kept + _IN_BUFFER(cell), {loop}"] * bool(self.loops.kept),
            *["_count - cell"] * self.chunked,
        ]
        arguments += ["_first + cell", "_first + cell - _k * STRIDE_Z", "_i + cell", "STRIDE_Y", "STRIDE_Z"]
        return f"{self.name}_point({', '.join([*arguments, *(self.pointers[a] for a in self.held.values())])});"

    def _fetch_call(self, loop: int, cell: str = "cell") -> str:
        ahead = f"{2 * self.column_step} * STRIDE_Z" if self.column_step else "_AHEAD(_count)"
        arguments = [str(loop), f"_first + {cell} + {ahead}", "STRIDE_Y", "STRIDE_Z", *self.pointers.values()]
        # A CPU follows long rows by itself, and narrow vectors would ask for each line of the cache twice.
        return f"{'if (_WIDTH > 8 || _count < 64) ' * self.has_long_rows}{self.name}_fetch({', '.join(arguments)});"

    def _nest(self, schedule: str, in_vectors: bool) -> str:
        layer = ["row", "_layer = _k", "parameters", "frame", *self.profiles]
        row = [f"if (_k != _layer) {self.name}_layer({', '.join(layer)});"]
        row += [f"{self.name}_row(row, _j);"] * bool(self.uniforms.row)
        last = len(self.loops.costs) - 1
        if in_vectors and self.trigger:
            values = self.pointers[self.held[self.trigger.name]]
            row.insert(0, f"if ({self.name}_is_idle({values} + _first, _count, STRIDE_Y, STRIDE_Z)) continue;")
        if in_vectors and self.variant in ("cut", "gather"):
            # These segments are short, and their last line of memory is a large share of all.
            row += [self._fetch_call(loop, "_count") for loop in range(last + 1)]
        for loop in range(last * in_vectors):
            row.append(f"_FOR_VECTORS({int(loop < self.loops.early)}, {int(loop < self.loops.late)}) {{")
            row += [f"  {self._fetch_call(loop)}", f"  {self._point_call(loop)}", "}"]
        point = [*[self._fetch_call(last)] * in_vectors, self._point_call(last)]
        lines = {"row_calls": "\n  ".join(row), "point_call": "\n    ".join(point)}
        return _nest_template(schedule, in_vectors, self.column_step).render(lines)


def render_kernel(name: str, writes: list[str], parts: list[Part]) -> dict[str, str]:
    """The kernel's source in each precision."""
    text = _TEMPLATES.get_template("kernel.cl.j2").render(kernel=name, writes=writes, parts=parts, index=index)
    return {precision: text.replace(SUFFIX, str(types["suffix"])) for precision, types in PRECISIONS.items()}


def render_support(precision: str, level_weights: LevelWeights | None) -> dict[str, str]:
    """The files that do not depend on the equations."""
    context: dict[str, Any] = {**PRECISIONS[precision], "most_fields": MOST_FIELDS}
    context["longest_segment"] = SCHEDULES["cpu"].longest_segment
    context["shuffles"] = shuffles(level_weights) if level_weights else []
    names = ("prelude.cl", "halo_copy.cl", "sums.cl", "persistent_kernel.cl", "fused_kernel.cl")
    return {name: _TEMPLATES.get_template(f"{name}.j2").render(context) for name in names}

"""The loop nest over row segments, scheduled by loopy for a CPU and for a GPU.

The arithmetic of a point stays out of loopy, which slows down badly on hundreds of instructions. The nest
calls it through Jinja2 placeholders, so each schedule is made once and serves every kernel.
"""

import textwrap
from functools import cache

import loopy
import numpy as np

from stencilgen.manifest import Schedule

#: The points in a chunk of a row.
LANES = 8
SCHEDULES = {
    "cpu": Schedule(segments_per_group=32, items_per_group=1, longest_segment=512),
    "gpu": Schedule(segments_per_group=1, items_per_group=64, longest_segment=64),
}


def _domain(ends: dict[str, str]) -> str:
    return f"{{[{','.join(ends)}]: {' and '.join(f'0 <= {name} < {end}' for name, end in ends.items())}}}"


def _nest(
    width: str, guards: frozenset[str] = frozenset(), wide: bool = False, column_step: int = 0
) -> loopy.TranslationUnit:
    """`width` bounds the cells of a segment. With `wide`, they count in 64 bits, as addresses do.

    With a `column_step`, a segment is the first of `depth`, each so many layers from the one before.
    """
    columns = ["first", "count", "i", "j", "k", *["depth"] * bool(column_step)]
    outer = "segment,_climbed" if column_step else "segment"
    values = {name: f"segments[segment, {n}]" for n, name in enumerate(columns)}
    moves = {"first": " + STRIDE_Z * _climbed * {}", "k": " + _climbed * {}"} if column_step else {}
    reads = [
        loopy.Assignment(
            f"_{name}",
            value + moves.get(name, "").format(column_step),
            id=name,
            within_inames=frozenset((outer if name in moves else "segment").split(",")),
        )
        for name, value in values.items()
    ]
    row = loopy.CInstruction(
        outer, "{{ row_calls }}", read_variables={"_j", "_k"}, id="row", depends_on=frozenset(columns)
    )
    point = loopy.CInstruction(
        f"{outer},cell",
        "{{ point_call }}",
        read_variables={"_first", "_i", "_k"},
        depends_on=frozenset(["row"]),
        predicates=guards,
    )
    arguments: list[loopy.ValueArg | loopy.ArrayArg | loopy.TemporaryVariable] = [
        loopy.GlobalArg("segments", np.int32, shape=("segment_count", len(columns))),
        *(loopy.ValueArg(name, np.int32) for name in ("segment_count", "STRIDE_Z")),
        *(loopy.TemporaryVariable(f"_{name}", np.int32, shape=()) for name in columns),
    ]
    # A bound that is read from the list belongs to a domain of its own.
    bounds = {"segment": "segment_count", "cell": width} | ({"_climbed": "_depth"} if column_step else {})
    domains = [
        {name: end for name, end in bounds.items() if end.startswith("_") == is_read} for is_read in (False, True)
    ]
    return loopy.make_kernel(
        [_domain(ends) for ends in domains if ends],
        [*reads, row, point],
        arguments,
        target=loopy.OpenCLTarget(),
        index_dtype=np.int64 if wide else np.int32,
        lang_version=(2018, 2),
    )


def _for_cpu(in_vectors: bool, column_step: int) -> loopy.TranslationUnit:
    """A work-item runs along whole rows."""
    nest = _nest("_count", wide=in_vectors, column_step=column_step)
    if column_step:
        return loopy.prioritize_loops(loopy.tag_inames(nest, {"segment": "g.0"}), "_climbed,cell")
    nest = loopy.split_iname(nest, "segment", SCHEDULES["cpu"].segments_per_group, outer_tag="g.0")
    return loopy.prioritize_loops(nest, "segment_inner,cell")


def _for_gpu(column_step: int) -> loopy.TranslationUnit:
    """A work-group shares a row, so that neighbouring work-items read neighbouring values."""
    nest = _nest(str(SCHEDULES["gpu"].items_per_group), frozenset(["cell < _count"]), column_step=column_step)
    nest = loopy.tag_inames(nest, {"segment": "g.0", "cell": "l.0"})
    return loopy.add_inames_for_unused_hw_axes(nest)


@cache
def loop_nest(schedule: str, in_vectors: bool, column_step: int) -> str:
    """The body of a kernel function, with the placeholders `row_calls` and `point_call`.

    `in_vectors` is for a CPU: each call then takes `_WIDTH` points.
    """
    nest = _for_cpu(in_vectors, column_step) if schedule == "cpu" else _for_gpu(column_step)
    with loopy.CacheMode(False):
        source = loopy.generate_code_v2(nest).device_code()
    body = source[source.index("{", source.index("__kernel")) + 1 : source.rindex("}")]
    if in_vectors:
        body = body.replace("++cell", "cell += _WIDTH")
    body = body.replace("gid(0)", "_GROUP").replace("lid(0)", "(int) get_local_id(0)")
    return textwrap.dedent(body).strip("\n")

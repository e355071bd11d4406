"""The loop nest over row segments, scheduled by loopy for a CPU and for a GPU.

The arithmetic of a point stays out of loopy, which slows down badly on hundreds of instructions. The nest
calls it through Jinja2 placeholders, so each schedule is made once and serves every kernel.
"""

import re
import textwrap
from functools import cache

import loopy
import numpy as np

from stencilgen.manifest import Schedule

#: The points in a chunk of a row.
LANES = 8
SCHEDULES = {
    "cpu": Schedule(segments_per_group=32, items_per_group=1, longest_segment=1 << 20),
    "gpu": Schedule(segments_per_group=1, items_per_group=64, longest_segment=64),
}


def _nest(domain: str, inames: str, guards: frozenset[str] = frozenset(), wide: bool = False) -> loopy.TranslationUnit:
    """`domain` gives the points of a segment by `inames`. With `wide`, those count in 64 bits, as addresses do."""
    columns = ("first", "count", "i", "j", "k")
    reads = [
        loopy.Assignment(f"_{name}", f"segments[segment, {n}]", id=name, within_inames=frozenset(["segment"]))
        for n, name in enumerate(columns)
    ]
    row = loopy.CInstruction(
        "segment",
        "{{ row_calls }}",
        read_variables={"_j", "_k"},
        id="row",
        depends_on=frozenset(columns),
    )
    point = loopy.CInstruction(
        f"segment,{inames}",
        "{{ point_call }}",
        read_variables={"_first", "_i", "_k"},
        depends_on=frozenset(["row"]),
        predicates=guards,
    )
    arguments: list[loopy.ValueArg | loopy.ArrayArg | loopy.TemporaryVariable] = [
        loopy.GlobalArg("segments", np.int32, shape=("segment_count", len(columns))),
        loopy.ValueArg("segment_count", np.int32),
        *(loopy.TemporaryVariable(f"_{name}", np.int32, shape=()) for name in columns),
    ]
    return loopy.make_kernel(
        ["{[segment]: 0 <= segment < segment_count}", f"{{[{inames}]: {domain}}}"],
        [*reads, row, point],
        arguments,
        target=loopy.OpenCLTarget(),
        index_dtype=np.int64 if wide else np.int32,
        lang_version=(2018, 2),
    )


def _for_cpu(in_vectors: bool) -> loopy.TranslationUnit:
    """A work-item runs along whole rows."""
    nest = _nest("0 <= cell < _count", "cell", wide=in_vectors)
    nest = loopy.split_iname(nest, "segment", SCHEDULES["cpu"].segments_per_group, outer_tag="g.0")
    return loopy.prioritize_loops(nest, "segment_inner,cell")


def _for_gpu() -> loopy.TranslationUnit:
    """A work-group shares a row, so that neighbouring work-items read neighbouring values."""
    nest = _nest(f"0 <= cell < {SCHEDULES['gpu'].items_per_group}", "cell", guards=frozenset(["cell < _count"]))
    nest = loopy.tag_inames(nest, {"segment": "g.0", "cell": "l.0"})
    return loopy.add_inames_for_unused_hw_axes(nest)


@cache
def loop_nest(schedule: str, in_vectors: bool = False) -> str:
    """The body of a kernel function, with the placeholders `row_calls` and `point_call`.

    `in_vectors` is for a CPU: each call then takes `_WIDTH` points.
    """
    with loopy.CacheMode(False):
        source = loopy.generate_code_v2(_for_cpu(in_vectors) if schedule == "cpu" else _for_gpu()).device_code()
    body = source[source.index("{", source.index("__kernel")) + 1 : source.rindex("}")]
    if in_vectors:
        body = body.replace("++cell", "cell += _WIDTH")
    body = body.replace("gid(0)", "_GROUP").replace("lid(0)", "(int) get_local_id(0)")
    return textwrap.dedent(body).strip("\n")

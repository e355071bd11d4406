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
        "{{ layer_call }}\n{{ row_call }}",
        read_variables={"_j", "_k"},
        id="row",
        depends_on=frozenset(columns),
    )
    calls = [row]
    if "_chunk" in inames:
        calls.append(
            loopy.CInstruction("segment,_chunk", "{{ fetch_call }}", id="fetch", depends_on=frozenset(["row"]))
        )
    point = loopy.CInstruction(
        f"segment,{inames}",
        "{{ point_call }}",
        read_variables={"_first", "_i", "_k"},
        depends_on=frozenset([calls[-1].id]),
        predicates=guards,
    )
    arguments: list[loopy.ValueArg | loopy.ArrayArg | loopy.TemporaryVariable] = [
        loopy.GlobalArg("segments", np.int32, shape=("segment_count", len(columns))),
        loopy.ValueArg("segment_count", np.int32),
        *(loopy.TemporaryVariable(f"_{name}", np.int32, shape=()) for name in columns),
    ]
    return loopy.make_kernel(
        ["{[segment]: 0 <= segment < segment_count}", f"{{[{inames}]: {domain}}}"],
        [*reads, *calls, point],
        arguments,
        target=loopy.OpenCLTarget(),
        index_dtype=np.int64 if wide else np.int32,
        lang_version=(2018, 2),
    )


def _for_cpu(chunked: bool) -> loopy.TranslationUnit:
    """A work-item runs along whole rows, in plain loops that the compiler vectorises."""
    if chunked:
        # A prefetch would stop the loop that holds it from being vectorised, so each chunk has a loop to itself.
        domain, inames = f"0 <= _chunk < _count and 0 <= cell < {LANES}", "_chunk,cell"
    else:
        domain, inames = "0 <= cell < _count", "cell"
    nest = loopy.split_iname(
        _nest(domain, inames, wide=chunked), "segment", SCHEDULES["cpu"].segments_per_group, outer_tag="g.0"
    )
    return loopy.prioritize_loops(nest, f"segment_inner,{inames}")


def _for_gpu() -> loopy.TranslationUnit:
    """A work-group shares a row, so that neighbouring work-items read neighbouring values."""
    nest = _nest(f"0 <= cell < {SCHEDULES['gpu'].items_per_group}", "cell", guards=frozenset(["cell < _count"]))
    nest = loopy.tag_inames(nest, {"segment": "g.0", "cell": "l.0"})
    return loopy.add_inames_for_unused_hw_axes(nest)


@cache
def loop_nest(schedule: str, chunked: bool = False) -> str:
    """The body of a kernel function, with the placeholders `layer_call`, `row_call`, `fetch_call` and `point_call`.

    `chunked` is for a CPU, and segments that are whole chunks.
    """
    with loopy.CacheMode(False):
        source = loopy.generate_code_v2(_for_cpu(chunked) if schedule == "cpu" else _for_gpu()).device_code()
    body = source[source.index("{", source.index("__kernel")) + 1 : source.rindex("}")]
    body = re.sub(r"^( *)(for \(\w+ cell =)", r"\1VECTORISE\n\1\2", body, flags=re.MULTILINE)
    if chunked:
        body = re.sub(r"_count = (.*);", rf"_count = \1 / {LANES};", body)
    body = body.replace("gid(0)", "_GROUP").replace("lid(0)", "(int) get_local_id(0)")
    return textwrap.dedent(body).strip("\n")

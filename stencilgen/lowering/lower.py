"""Run the passes over a program, and describe the result in the manifest that the runtime reads."""

from collections.abc import Mapping, Sequence
from functools import cache

import sympy

from stencilgen import manifest
from stencilgen.errors import is_built_in, short_origin
from stencilgen.language.diagnostics import Diagnostics
from stencilgen.language.grid import CENTRE, CORNER, MAX_HALO, Place, Z, index_offset
from stencilgen.language.nodes import accesses, rewrite
from stencilgen.language.program import Kernel, Limit, Output, Program, Stage, Total
from stencilgen.language.symbols import Access, Quantity, access
from stencilgen.lowering import collect, means
from stencilgen.lowering.check import check_kernels
from stencilgen.lowering.idle_rows import find_trigger
from stencilgen.lowering.optimise import optimise
from stencilgen.lowering.prefetch import leading_rows
from stencilgen.lowering.print_body import print_body
from stencilgen.lowering.render import MOST_FIELDS, PRECISIONS, Part, render_kernel, render_support
from stencilgen.lowering.reuse_along_rows import reuse_along_rows
from stencilgen.lowering.schedule import SCHEDULES
from stencilgen.lowering.separate_names import labels, separate_names
from stencilgen.lowering.specialise import Assignments, specialise


def _reads(assignments: Assignments) -> list[tuple[Place, Access]]:
    """Each value read, with the place of the point that reads it."""
    return [
        (target.quantity.place or CENTRE, symbol) for target, value in assignments.items() for symbol in accesses(value)
    ]


def halos(assignments: Assignments) -> dict[str, int]:
    """For each field read, how far from the point, in half cells."""
    reach: dict[str, int] = {}
    for _, symbol in _reads(assignments):
        if symbol.quantity.kind == "field":
            name = symbol.quantity.name
            reach[name] = max(reach.get(name, 0), *map(abs, symbol.offset))
    return dict(sorted(reach.items()))


@cache
def _cells_of_derived(quantity: Quantity) -> tuple[int, int]:
    """Where one field that derived geometry reads is enough to make it uncut, only that field's range counts."""
    assert quantity.definition is not None
    reads = sorted((read for read in accesses(quantity.definition) if read.quantity.kind == "geometry"), key=str)
    deciding = [quantity.definition]
    for field in dict.fromkeys(read.quantity for read in reads):
        uncut = {read: sympy.Rational(field.value) for read in reads if read.quantity is field}
        if rewrite(quantity.definition, uncut.get) == quantity.value:
            deciding.append(sympy.Add(*uncut))
    return min((cells_of_geometry({access(quantity): value}) for value in deciding), key=lambda r: r[1] - r[0])


def cells_of_geometry(assignments: Assignments) -> tuple[int, int]:
    """The range of cell indices, about the point's own, whose being cut or merged changes the result."""
    lowest = highest = 0
    for reader, symbol in _reads(assignments):
        quantity = symbol.quantity
        if quantity.kind != "geometry" or quantity.place is None:
            continue
        below, above = (0, 0) if quantity.definition is None else _cells_of_derived(quantity)
        offsets = list(index_offset(reader, quantity.place, symbol.offset))
        # What lies on a level plane is closed by the cell under it; what is upright cuts the cells on both sides.
        under = offsets[Z] - quantity.place[Z] * (quantity.definition is None)
        lowest, highest = min(lowest, min(*offsets, under) + below), max(highest, max(offsets) + above)
    return lowest, highest


def _geometry_reads(assignments: Assignments) -> tuple[tuple[str, int, int, int], ...]:
    found = set()
    for reader, symbol in _reads(assignments):
        if symbol.quantity.kind == "geometry" and symbol.quantity.place is not None:
            i, j, k = index_offset(reader, symbol.quantity.place, symbol.offset)
            found.add((symbol.quantity.name, k, j, i))
    return tuple(sorted(found))


def _part(kernel: Kernel, variant: str, assignments: Assignments, slots: Mapping[Quantity, int]) -> Part:
    read = {symbol.quantity for _, symbol in _reads(assignments)}
    written = {target.quantity.array for target in assignments}
    held = {target.quantity for target in assignments} | {q for q in read if q.kind in ("field", "geometry", "map")}
    arrays = sorted({quantity.array for quantity in held})
    optimised, chunked = optimise(assignments), kernel.region in ("air", "boundary", "interior")
    column_step = manifest.COLUMN_STEPS.get(kernel.region, 0)
    reuse = reuse_along_rows(optimised) if chunked else {}
    return Part(
        name=f"{kernel.name}_{variant}",
        variant=variant,
        body=print_body(optimised, slots, kernel.origin, reuse),
        profiles=sorted(quantity.name for quantity in read if quantity.kind == "profile"),
        arrays=[(name, "" if name in written else "const ") for name in arrays],
        held={q.name: q.array for q in sorted(held, key=lambda q: (q.array, q.name))},
        chunked=chunked or bool(column_step),
        column_step=column_step,
        leading_rows=leading_rows(assignments),
        trigger=find_trigger(assignments) if chunked else None,
        is_hot=kernel.is_hot and variant in ("all", "uncut"),
        has_long_rows=kernel.region in ("boundary", "interior"),
    )


def _lower_kernel(
    kernel: Kernel, slots: Mapping[Quantity, int], needs: Sequence[Kernel]
) -> tuple[manifest.Kernel, dict[str, str], list[Access]]:
    variants = specialise(kernel)
    parts = [_part(kernel, variant, assignments, slots) for variant, assignments in variants.parts.items()]
    writes = [target.quantity.name for target in kernel.assignments]
    sampled = {str(source): 2 * MAX_HALO for sums in kernel.samples.values() for source in sums.values()}
    halo, total = halos(kernel.assignments) | sampled, kernel.reduces_to and kernel.reduces_to.quantity
    if kernel.region in manifest.COLUMN_STEPS:
        halo = dict.fromkeys(halo, 0)  # Its own column has no ghosts.
    carried = [name for name in writes if name in halo and kernel.sweeps]
    trigger = find_trigger(dict(kernel.assignments))
    entry = manifest.Kernel(
        when=_name(kernel.when),
        unless=_name(kernel.unless),
        region=kernel.region,
        writes=writes,
        halo={name: reach for name, reach in halo.items() if name not in carried},
        geometry_cells=cells_of_geometry(kernel.assignments),
        shared=[symbol.quantity.name for symbol in variants.shared],
        pools=variants.pools,
        arguments={part.variant: [*part.profiles, *(name for name, _ in part.arrays)] for part in parts},
        samples={rule: {str(to): str(of) for to, of in sums.items()} for rule, sums in kernel.samples.items()},
        one_level_only=kernel.one_level_only,
        reduces_to=(total.name, total.reduction.extent) if total and total.reduction else None,
        carried=carried,
        needs=_names(needs),
        reads_time=any(symbol.quantity.name == "time" for _, symbol in _reads(kernel.assignments)),
        idle_without=trigger.name if trigger and trigger.name in halo else None,
        geometry_reads=_geometry_reads(kernel.assignments) if "cut" in variants.parts else (),
    )
    profiles = [read for _, read in _reads(variants.parts.get("layered", {})) if read.quantity.source == "mesh"]
    return entry, render_kernel(kernel.name, writes, parts), [*variants.shared, *sorted(profiles, key=str)]


def _names(kernels: Sequence[Kernel]) -> list[str]:
    return [kernel.name for kernel in kernels]


def _name(symbol: Access | None) -> str | None:
    return None if symbol is None else str(symbol)


def _own(origin: str) -> str | None:
    return None if is_built_in(origin) else short_origin(origin)


def _limit(limit: Limit) -> manifest.Limit:
    kernel, courant = collect.limit_kernel(limit).name, round(limit.courant, 4) or limit.courant
    return manifest.Limit(limit.name, kernel, courant, limit.safety, limit.bounds, _own(limit.origin))


def _total(total: Total) -> manifest.Total:
    return manifest.Total(
        total.name, _names(collect.total_kernels(total)), str(total.units), total.long_name or "", _own(total.origin)
    )


def _output(output: Output) -> manifest.Output:
    kernel = collect.output_kernel(output)
    on_corners = all(target.quantity.place == CORNER for target in kernel.assignments)
    return manifest.Output(
        output.name,
        kernel.name,
        on_corners,
        str(output.units),
        output.long_name or "",
        output.standard_name,
        _own(output.origin),
    )


def _scalar_form(stage: Stage) -> manifest.ScalarForm | None:
    if (form := stage.usable_scalar_form()) is None:
        return None
    entering = [*(kernel for kernel in stage.before if kernel not in form.omits), *form.enter]
    before, opening, closing, after = map(_names, (entering, form.opening, form.closing, [*form.leave, *stage.after]))
    return manifest.ScalarForm(before, opening, closing, after, [str(field) for field in form.swapped])


def _stage(stage: Stage) -> manifest.Stage:
    before, meeting, opening, closing, after = map(
        _names, (stage.before, stage.meeting, stage.opening, stage.closing, stage.after)
    )
    return manifest.Stage(
        stage.fraction,
        stage.single_substep,
        list(stage.few_substeps),
        dict(stage.optional_below),
        {str(field): _names(kernels) for field, kernels in stage.dormant.items()},
        before,
        meeting,
        opening,
        closing,
        after,
        _scalar_form(stage),
    )


def _quantities(declared: Sequence[Quantity]) -> dict[str, manifest.Quantity]:
    return {
        q.name: manifest.Quantity(
            q.kind, str(q.units), q.place, q.array, q.value, q.definition is not None, q.between_levels, q.source
        )
        for q in declared
        if q.kind != "coordinate"
    }


def lower(
    program: Program,
    *,
    level_weights: manifest.LevelWeights | None = None,
    like: Sequence[Program] = (),
    spec_hash: str = "",
) -> dict[str, str]:
    """The text of every generated file, by its path. Without `level_weights`, the mesh cannot be refined.

    `like` are the built-in programs. The parameters of the first come first, so that the kernels which the two
    share have the same text.
    """
    familiar = [set(collect.quantities(collect.all_kernels(other))) for other in like]
    program = separate_names(program, set().union(*familiar))
    kernels = collect.all_kernels(program)
    check_kernels(kernels)
    declared = collect.quantities(kernels)
    parameters = [quantity for quantity in declared if quantity.kind == "parameter"]
    if familiar:
        names = {quantity.name for quantity in familiar[0]}
        parameters.sort(key=lambda quantity: quantity.name not in names)
    slots = {quantity: slot for slot, quantity in enumerate(parameters)}

    files = {f"{p}/{name}": text for p in PRECISIONS for name, text in render_support(p, level_weights).items()}
    entries, diagnostics, scheduled = {}, Diagnostics(program.diagnostics), set(program.kernels())
    for kernel in kernels:
        needs = [] if kernel in scheduled else diagnostics.needed_by(kernel.assignments.values())
        entries[kernel.name], texts, added = _lower_kernel(
            kernel, slots, [k for k in needs if k not in program.diagnose]
        )
        files |= {f"{precision}/{kernel.name}.cl": text for precision, text in texts.items()}
        declared += [symbol.quantity for symbol in added]

    described = manifest.Manifest(
        spec_hash=spec_hash,
        level_weights=level_weights,
        model=program.name,
        merge_stiffness=None if program.merge_stiffness == float("inf") else program.merge_stiffness,
        fixed_step=program.fixed_step,
        overlap=program.overlap,
        state=[manifest.State(str(s.field), _name(s.backup), s.bound, list(s.suspects)) for s in program.state],
        geometry=[kernel.name for kernel in kernels if kernel.name.startswith("derive_")],
        initial=_names(program.initial),
        diagnose=_names(program.diagnose),
        stages=[_stage(stage) for stage in program.stages],
        settling=_stage(program.settling) if program.settling else None,
        limits=[_limit(limit) for limit in program.limits],
        outputs=[_output(output) for output in program.outputs],
        ground_outputs=[_output(output) for output in program.ground_outputs],
        maps=[_output(output) for output in program.maps],
        replaced=[str(field) for field in program.replaced],
        state_mean=manifest.StateMean(*map(_names, collect.state_mean_kernels(program))),
        means=manifest.Means(
            _names(collect.mean_kernels(program)),
            {output.name: list(means.fields_of(collect.identifier(output.name))) for output in program.outputs},
        ),
        totals=[_total(total) for total in program.totals],
        calibrations=[
            manifest.Calibration(str(each.parameter), _names(each.kernels), _total(each.total), _name(each.when))
            for each in program.calibrations
        ],
        schedules=SCHEDULES,
        most_fields=MOST_FIELDS,
        parameters=[quantity.name for quantity in parameters],
        quantities=_quantities(declared),
        labels=labels(declared),
        kernels=entries,
    )
    return files | {"manifest.json": described.to_json()}

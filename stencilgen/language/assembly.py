"""Add to a scheme's program what is the same for every scheme: starting values, adjustments and stored results."""

from collections.abc import Sequence
from dataclasses import replace

from stencilgen.errors import SpecError, is_built_in
from stencilgen.language.diagnostics import Diagnostics, read_by, take_over
from stencilgen.language.nan import keeping_nan
from stencilgen.language.operators import lies_on_ground
from stencilgen.language.program import Kernel, Limit, Output, Program, Total
from stencilgen.language.symbols import Expr, access


def _values(kernels: Sequence[Kernel]) -> list[Expr]:
    return [value for kernel in kernels for value in kernel.assignments.values()]


def _checked(kernel: Kernel) -> Kernel:
    if is_built_in(kernel.origin):
        return kernel
    return replace(kernel, assignments={target: keeping_nan(value) for target, value in kernel.assignments.items()})


def _checked_value(value: Expr, origin: str) -> Expr:
    return value if is_built_in(origin) else keeping_nan(value)


def _air_then_ground(kernel: Kernel) -> list[Kernel]:
    """The ground sees the air through sums alone. Those are taken first, so that all values are from before."""
    ground = {target: value for target, value in kernel.assignments.items() if target.quantity.source == "ground"}
    air = {target: value for target, value in kernel.assignments.items() if target not in ground}
    if not (air and ground):
        return [kernel]
    return [replace(kernel, assignments=air), replace(kernel, name=f"{kernel.name}_on_ground", assignments=ground)]


def _diagnosed_first(kernels: Sequence[Kernel], diagnose: Sequence[Kernel], diagnostics: Diagnostics) -> list[Kernel]:
    """Put before kernels that act at once those that derive from the state what they read."""
    needed = [*diagnostics.needed_by(_values(kernels)), *kernels]
    for source in reversed(diagnose):
        if source not in kernels and not set(source.results).isdisjoint(read_by(_values(needed))):
            needed = [*diagnostics.needed_by(_values([source])), source, *needed]
    return needed


def _in_order(initial: Sequence[Kernel], diagnose: Sequence[Kernel], diagnostics: Diagnostics) -> list[Kernel]:
    """A starting value that reads another comes after it, in whichever order they were given."""
    ordered: dict[Kernel, None] = {}

    def visit(kernel: Kernel, waiting: tuple[Kernel, ...]) -> None:
        if kernel in waiting:
            names = " and ".join(str(target) for each in waiting for target in each.assignments)
            raise SpecError(f"the initial values of {names} are computed from each other", kernel.origin)
        if not is_built_in(kernel.origin):
            read = read_by(_values(_diagnosed_first([kernel], diagnose, diagnostics)))
            for other in (each for each in initial if each is not kernel and each not in ordered):
                if not set(other.results).isdisjoint(read):
                    visit(other, (*waiting, kernel))
        ordered[kernel] = None

    for kernel in initial:
        visit(kernel, ())
    return [kernel for kernel in initial if is_built_in(kernel.origin)] + [
        k for k in ordered if not is_built_in(k.origin)
    ]


def _results(program: Program) -> list[tuple[Sequence[Expr], Limit | Output | Total]]:
    return [
        *(([limit.rate], limit) for limit in program.limits),
        *(([output.value], output) for output in (*program.outputs, *program.maps)),
        *((total.parts, total) for total in program.totals),
    ]


def assemble(
    program: Program, starts: Sequence[Kernel], adjustments: Sequence[Kernel], stored: Sequence[Kernel]
) -> Program:
    program, own = take_over(program, [_checked(kernel) for kernel in stored])
    diagnostics, starts = Diagnostics(own), [_checked(kernel) for kernel in starts]
    groups = [_air_then_ground(_checked(kernel)) for kernel in adjustments]
    outputs = [replace(output, value=_checked_value(output.value, output.origin)) for output in program.outputs]
    program = replace(
        program,
        limits=[replace(limit, rate=_checked_value(limit.rate, limit.origin)) for limit in program.limits],
        outputs=[output for output in outputs if not lies_on_ground(output.value)],
        maps=[output for output in outputs if lies_on_ground(output.value)],
        totals=[replace(t, parts=[_checked_value(part, t.origin) for part in t.parts]) for t in program.totals],
    )
    kernels = [*program.kernels(), *starts, *(kernel for group in groups for kernel in group)]
    used = diagnostics.switch_with(
        [
            *((_values([kernel]), kernel.when) for kernel in kernels),
            *((values, getattr(entry, "when", None)) for values, entry in _results(program)),
            *(([access(field.quantity)], None) for field in program.replaced),
        ]
    )

    initial = _in_order([*program.initial, *starts], program.diagnose, diagnostics)
    initial = [each for kernel in initial for each in _diagnosed_first([kernel], program.diagnose, diagnostics)]
    adjusting = [kernel for group in groups for kernel in _diagnosed_first(group, program.diagnose, diagnostics)]
    fresh: set[Kernel] = set()
    diagnose = diagnostics.before_each(program.diagnose, fresh)
    # The limits are measured in every step, and the first stage can use what they needed.
    for_limits = [
        kernel for kernel in diagnostics.needed_by(limit.rate for limit in program.limits) if kernel not in fresh
    ]
    *stages, last = diagnostics.in_stages(program.stages, fresh | set(for_limits))
    return replace(
        program,
        initial=initial,
        diagnose=[*diagnose, *for_limits],
        stages=[*stages, replace(last, after=[*last.after, *adjusting])],
        diagnostics=used,
    )

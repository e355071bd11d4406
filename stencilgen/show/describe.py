"""The text that `show` prints for an equation, a term or a kernel."""

import difflib
import textwrap
from collections.abc import Callable, Iterable, Mapping
from functools import partial

import sympy

from stencilgen.language.nodes import Merged, named, rewrite
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, Expr
from stencilgen.lowering.lower import lower
from stencilgen.lowering.specialise import specialise
from stencilgen.show.cost import cost, stencil
from stencilgen.show.notation import Notation, latex, text
from stencilgen.subject import Entry, Subject


def as_text(notation: Notation, name: str, value: Expr) -> list[str]:
    """`name = value`, and under it the named parts that are new."""
    form, parts = notation.write(value)
    lines = [f"{name} = {text(form)}", *(f"  {label} = {text(part)}" for label, part in parts)]
    wrap = textwrap.TextWrapper(116, subsequent_indent=" " * 6, break_long_words=False, break_on_hyphens=False)
    return [wrap.fill(line) for line in lines]


def _as_latex(notation: Notation, name: str, value: Expr) -> list[str]:
    form, parts = notation.write(value)
    return [rf"{latex(label)} &= {latex(part)} \\" for label, part in [(sympy.Symbol(name), form), *parts]]


def _section(title: str, lines: Iterable[str]) -> str:
    body = textwrap.indent("\n".join(lines), "  ")
    return f"{title}\n{body}\n" if body else ""


def _formulas(title: str, values: Mapping[str, Expr]) -> list[str]:
    plain, typeset = Notation(), Notation()
    rows = [row for name, value in values.items() for row in _as_latex(typeset, name, value)]
    return [
        _section(title, (line for name, value in values.items() for line in as_text(plain, name, value))),
        _section(f"{title}, in LaTeX", [r"\begin{aligned}", *rows, r"\end{aligned}"] if rows else []),
    ]


def _costs(kernel: Kernel) -> list[str]:
    parts = specialise(kernel).parts
    return [
        _section("Stencil", stencil(kernel.assignments.values())),
        _section("Cost per cell", (f"{variant}: {cost(assignments)}" for variant, assignments in parts.items())),
    ]


def _sources(subject: Subject, kernels: Iterable[Kernel]) -> list[str]:
    files = lower(subject.program)
    return [f"Source of {kernel.name}\n{files[f'single/{kernel.name}.cl']}" for kernel in kernels]


def _terms(subject: Subject, field: Access, entries: list[Entry]) -> list[str]:
    terms = [entry.term for entry in entries]
    total = sympy.Add(*(named(term.name, term.value) for term in terms))
    unmerged = rewrite(total, lambda node: node.args[0] if isinstance(node, Merged) else None)
    continuous = {term.name: term.continuous for term in terms if term.continuous is not None}
    heading = f"∂{field}/∂t, on each {field.quantity.place}, in {field.quantity.units} s-1"
    return [
        _section(heading, (f"{term.name}  ({term.origin})" for term in terms)),
        *_formulas("Continuous", continuous),
        *_formulas("Discrete", {term.name: term.value for term in terms}),
        *_costs(Kernel("", {field: unmerged})),
        *_sources(subject, _computing(subject, entries)),
    ]


def _computing(subject: Subject, entries: list[Entry]) -> list[Kernel]:
    """The kernels that change when the terms do. A scheme may rearrange a term, so it cannot be searched for."""
    before = {kernel.name: kernel for kernel in subject.program.kernels()}
    values = [entry.term.value for entry in entries]
    try:
        for entry in entries:
            entry.term.value = 2 * entry.term.value + entry.term.value**2
        after = {kernel.name: _spelled(kernel) for kernel in subject.model.program().kernels()}
    finally:
        for entry, value in zip(entries, values, strict=True):
            entry.term.value = value
    return [kernel for name, kernel in before.items() if after.get(name) != _spelled(kernel)]


def _spelled(kernel: Kernel) -> list[Expr]:
    """Each building of a program may declare its working fields anew, so they are compared by name."""
    return [
        rewrite(value, lambda node: sympy.Symbol(node.name) if isinstance(node, Access) else None)
        for value in kernel.assignments.values()
    ]


def _kernel(subject: Subject, kernel: Kernel) -> list[str]:
    values = {f"new_{target}": value for target, value in kernel.assignments.items()}
    heading = f"Kernel {kernel.name}  ({kernel.origin})\n"
    return [heading, *_formulas("Assignments", values), *_costs(kernel), *_sources(subject, [kernel])]


def _choices(subject: Subject) -> dict[str, dict[str, Callable[[], list[str]]]]:
    entries = list(subject.entries())
    return {
        "Equations": {
            str(field): partial(_terms, subject, field, [entry for entry in entries if entry.field == field])
            for field in subject.model.equations
        },
        "Terms": {entry.name: partial(_terms, subject, entry.field, [entry]) for entry in entries},
        "Kernels": {kernel.name: partial(_kernel, subject, kernel) for kernel in subject.kernels},
    }


def describe(subject: Subject, name: str) -> str | None:
    """None if nothing has that name. A term's own name serves if only one equation has it."""
    choices = {key: show for group in _choices(subject).values() for key, show in group.items()}
    matches = [name] if name in choices else [key for key in choices if key.partition(".")[2] == name]
    return "\n".join(filter(None, choices[matches[0]]())) if len(matches) == 1 else None


def listing(subject: Subject, wrong_name: str | None = None) -> str:
    groups = _choices(subject)
    sections = [_section(title, textwrap.wrap(", ".join(group), 116)) for title, group in groups.items()]
    if wrong_name is not None:
        names = [name for group in groups.values() for name in group]
        close = [name for name in names if name.endswith(f".{wrong_name}")]
        close = close or difflib.get_close_matches(wrong_name, names)
        sections.append(f"error: nothing is named {wrong_name!r}." + f" Try {' or '.join(close)}." * bool(close) + "\n")
    return "\n".join(sections)

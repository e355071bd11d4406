"""docs/performance.md: the saved figures, set into the text of performance.md.j2."""

from pathlib import Path

import jinja2

from benchmarks import records
from benchmarks.item import Figure, Item, rounded
from benchmarks.items import ITEMS

PAGE = Path("docs/performance.md")


def _table(rows: list[list[str]]) -> str:
    heading, *body = rows
    filled = (row + [""] * (len(heading) - len(row)) for row in [heading, ["---"] * len(heading), *body])
    return "\n".join(f"| {' | '.join(row)} |" for row in filled)


def _row(figure: Figure, value: float | None, judged: bool) -> list[str]:
    row = [figure.label, "not measured" if value is None else rounded(value)]
    if judged and figure.target:
        row += [figure.target, "" if value is None else "met" if figure.is_met(value) else "NOT MET"]
    return row


def section(item: Item, record: records.Record | None, judged: bool = False) -> str:
    """Our targets are for the terminal, which asks for the figures to be `judged`, and not for the page."""
    values = record.result.values if record else {}
    rows = [_row(figure, values.get(key), judged) for key, figure in item.figures.items()]
    parts = [_table([["Figure", "Measured", *["Target", "Verdict"] * judged], *rows])]
    if record:
        parts += [_table(record.result.table)] if record.result.table else []
        parts.append(f"{record.result.note} Measured on {record.hardware}.".strip())
    return "\n\n".join(parts)


def render(root: Path) -> str:
    text = Path(__file__).with_name("performance.md.j2").read_text("utf-8")
    template = jinja2.Template(text, undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    return template.render(figures={name: section(item, records.load(root, name)) for name, item in ITEMS.items()})

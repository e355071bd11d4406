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


def _row(figure: Figure, value: float | None) -> list[str]:
    if value is None:
        return [figure.label, "not measured", figure.target]
    verdict = "met" if figure.is_met(value) else "**not met**"
    return [figure.label, rounded(value), figure.target, verdict if figure.target else ""]


def section(item: Item, record: records.Record | None) -> str:
    values = record.result.values if record else {}
    rows = [_row(figure, values.get(key)) for key, figure in item.figures.items()]
    parts = [_table([["Figure", "Measured", "Target", "Verdict"], *rows])]
    if record:
        parts += [_table(record.result.table)] if record.result.table else []
        parts.append(f"{record.result.note} Measured on {record.hardware}.".strip())
    return "\n\n".join(parts)


def render(root: Path) -> str:
    text = Path(__file__).with_name("performance.md.j2").read_text("utf-8")
    template = jinja2.Template(text, undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    return template.render(figures={name: section(item, records.load(root, name)) for name, item in ITEMS.items()})

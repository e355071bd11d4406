"""What the TOML parser and pydantic found, put in the words of the case file."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from runtime.case.model import Case, Table
from runtime.case.values import closest, shown
from runtime.text import printable

_EXAMPLES = {
    "domain.refine.level": "level = 1",
    "domain.refine.box": "box = [[x0, x1], [y0, y1], [z0, z1]]",
    "output.masts.name": 'name = "summit"',
    "output.masts.position": "position = [x, y]",
    "output.masts.heights": "heights = [10, 100]",
}
_SYNTAX_CURES = (
    ("\ufffd", "Save the case as UTF-8, with straight quotes."),
    (r"[“”‘’„«»]", "Replace the curly quotes with straight ones."),
    (r"[\u00a0\u2212\u2013\u200b]", "Retype the line: it holds a typographic space or minus sign."),
    (r'=\s*".*\\', "Write paths with / or in 'single quotes'."),
    (r"=\s*[+-]?\d+,\d", "Write decimals with a point and no thousands separator, and lists in [brackets]."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"[=\[,]\s*[+-]?\.\d|\d\.(?!\d)", "Write a digit on both sides of a decimal point."),
    (r"=\s*[\d.]+\s*[A-Za-z/]+\s*(#|$)", "Write numbers in SI units, without the unit."),
    (r"=\s*[A-Za-z./~]", "Put text, paths and formulas in quotes."),
    (r"^[^=\[\]]*$", "Write key = value, or begin a comment or title with #."),
)


def explain_syntax(error: Exception, source: str) -> str:
    """The parser's message, the line that it means and the likely cure."""
    message = f"not valid TOML: {printable(error, 200)}."
    place = re.search(r"\(at line (\d+), column \d+\)$", str(error))
    if place is None:
        return f"{message} Close every quote and bracket, and give every key a value."
    line = source.split("\n")[int(place[1]) - 1].strip()[:200]
    if re.search("twice|overwrite", str(error)):
        cure = "Give each table and key only once."
    else:
        cures = (cure for pattern, cure in _SYNTAX_CURES if re.search(pattern, line.partition("#")[0]))
        cure = next(cures, "Check the quotes, commas and brackets there and on the line before.")
    return f"{message} The line is: {printable(line)}\n{cure}"


def explain_value(error: Mapping[str, Any]) -> tuple[str, str]:
    """The key of a pydantic error, and the fault with its cure."""
    names = [part for part in error["loc"] if isinstance(part, str)]
    plain = printable(".".join(names))
    key = "".join(f"[{p}]" if isinstance(p, int) else f".{printable(p)}" for p in error["loc"])[1:]
    match error["type"]:
        case "value_error":
            return key, str(error["ctx"]["error"])
        case "extra_forbidden":
            return key, unknown_key(".".join(names[:-1]), names[-1])
        case "missing":
            return key, f"is missing. Add a line such as {_EXAMPLES.get(plain, names[-1] + ' = ...')}."
        case "tuple_type":
            return key, f"must be a list of tables. Begin each with [[{plain}]], in double brackets."
        case "model_type" | "dict_type":
            heading = f"[[{plain}]]" if len(names) > 1 else f"[{plain}]"
            return key, f"must be a table, not {shown(error['input'])}. Put its keys under a line {heading}."
    return key, f"{error['msg']}."


def unknown_key(table: str, name: str) -> str:
    known = list(known_keys())
    siblings = [key for parent, key in known if parent == table]
    homes = [parent for parent, key in known if key == name.lower() and parent and parent != table]
    close = closest(name, siblings)
    if homes and close != name.lower():
        return f"unknown key here. Did you mean {' or '.join(f'{home}.{name.lower()}' for home in homes)}?"
    hint = f" Did you mean {table}{'.' if table else ''}{close}?" if close else ""
    if table:
        return f"unknown key.{hint} The keys of [{table}] are {', '.join(siblings)}."
    return f"unknown table.{hint} The tables are {', '.join(siblings)}."


def known_keys(model: type[Table] = Case, table: str = "") -> Iterator[tuple[str, str]]:
    """Every (table, key); the tables themselves are the keys of a nameless one."""
    for name, field in model.model_fields.items():
        if not field.exclude:
            yield table, name
        for inner in (field.annotation, *get_args(field.annotation)):
            if inner in Table.__subclasses__():
                yield from known_keys(inner, f"{table}.{name}".lstrip("."))

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime.errors import InputError
from runtime.text import numeric_table, printable, read_text

TEXT = "height (m), temperature (°C)\n1, 2\n"
TABLE = [[1000.5, -2.0, 3.25], [4.0, 5.5, 6.0]]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "f", "k") == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"x" * 101, "limit"), (b"PK\3\4\0\0abcdefgh", "not a text file"), (b"\xff\xfea\0b", "damaged UTF-16")],
)
def test_a_refusal_names_file_key_and_cause(tmp_path, content, cause):
    (tmp_path / "f.txt").write_bytes(content)
    with pytest.raises(InputError, match=rf"f\.txt \(terrain\.file\).*{cause}"):
        read_text(tmp_path / "f.txt", "terrain.file", 100)


@pytest.mark.parametrize(("name", "cause"), [("gone", "no such file"), (".", "folder"), ("x" * 999, "read")])
def test_what_is_no_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name, "k")


@pytest.mark.parametrize(
    "text",
    [
        "1000.5 -2 3.25\n4 5.5 6",
        "1000.5, -2, 3.25,\n4, 5.5, 6,\n",
        "1000,5 -2 3,25\n4 5,5 6",
        "Survey of 2020\n\nx;y;z\n1.000,5;-2;3,25\n;;\n4;5,5;6\n",
        "1,000.5\t\u22122\t3.25\n4\t5.5\t6",
        '"1000,5","-2","3,25"\n"4","5,5","6"',
        "# comment\n1.0005D3 -2 3.25 # here\n# more\n4 5.5 6",
        ",1000.5,-2,3.25\n,4,5.5,6",
    ],
)
def test_a_table_reads_the_same_however_written(text):
    assert numeric_table(text, "f")[1].tolist() == TABLE


def test_titles_are_returned_and_blanks_are_nan():
    header, table = numeric_table("Hill\nx,y,z\n1,2,\n4,NA,6\n", "f")
    assert header == ["Hill", "x,y,z"]
    np.testing.assert_array_equal(table, [[1, 2, np.nan], [4, np.nan, 6]])


def test_one_column_with_decimal_commas():
    assert numeric_table("2\n1,5\n-3,25\n", "f")[1].tolist() == [[2], [1.5], [-3.25]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1;2;1,234\n3;4;5", "decimals or thousands"),
        ("1 2 3\n\n4 5", "line 3 has 2"),
        ("1 2 3\n4 five 6", "line 2"),
        ("words", "no rows"),
    ],
)
def test_a_doubtful_table_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        numeric_table(text, "f")


def test_messages_hold_no_terminal_codes():
    assert printable("a\x1b[2J\n") == r"a\x1b[2J\n"


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.text("0123456789 \t,;|.-e\"'#\nx\u00a0\x0c", max_size=40))
def test_any_text_gives_a_table_or_an_input_error(text):
    try:
        table = numeric_table(text, "f")[1]
    except InputError as error:
        assert str(error).startswith("f: ")
    else:
        assert table.ndim == 2 and np.isfinite(table).any() and not np.isinf(table).any()

"""The quick looks at CSV agree with plain ones, across the edges of words and pieces."""

import io
import re
from unittest.mock import patch

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from agencies.core.tables import scanning, stream
from agencies.core.tables.wanted import Wanted

CELLS = st.sampled_from(
    ["", "a", '"a,b"', '"5/8"""', '""', "x" * 31] * 4 + ['5/8"', '"a"b', '"', '"a\nb"', ","]
)
ROW = re.compile(r'(?:(?:[^,"\n]*|"(?:[^"\n]|"")*")[,\n])+')


@given(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=12))
@example([("x" * 62, '"a,b"'), ("x" * 56, '""""')])
@example([("x" * 63 + '"a"', "")])
@example([('"' + "x" * 62 + '"b', "")])
def test_quoted_tables(rows):
    text = "".join(f"{first},{second}\n" for first, second in rows)
    bare = re.sub(r'"[^"]*"', "", text)
    expected = bool(ROW.fullmatch(text)) and bare.count(",") == text.count("\n")
    with patch.object(scanning, "PIECE", 16):
        assert scanning.is_quoted_table(text.encode(), ",", 2) == expected
        assert scanning.count_lines(text.encode()) == text.count("\n")


def test_a_word_is_found_wherever_a_piece_ends():
    with patch.object(scanning, "PIECE", 16):
        assert all(scanning.may_hold(b"-" * before + b"SuM", "sum") for before in range(40))
        assert not scanning.may_hold(b"mus,RESIDENTIAL_MULTI" * 3, "sum")
        assert scanning.may_hold("Año".encode(), "año")


@pytest.mark.parametrize("rows", ['"a",1,x,y\nb,2\n', 'b,2\n"a",1,x,y\n'])
def test_a_row_that_is_too_long_is_not_hidden_by_one_that_is_too_short(rows):
    good, wanted = '"c",3,z\n' * 9, Wanted(dict.fromkeys(["name", "use"], ()), figures=["use"], carries=True)
    with patch.multiple(stream, SMALL_BYTES=0, HEAD_BYTES=30):
        blocks = stream.TableStream(
            io.BytesIO(f"name,use,more\n{good}{rows}{good}".encode()), wanted
        ).blocks()
        assert [fault.line for block in blocks for fault in block.faults] == [11 + rows.startswith("b")]

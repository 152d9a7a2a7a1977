import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesrank import DataError
from bayesrank.rows.safe_text import name_in_cell, printable, spreadsheet_cell

NAMES = st.text() | st.text("'=+-@;\\x1bu0 \t\n\x1b\u202e\u0301e", max_size=8)


@pytest.mark.parametrize("name", ["tea", "Caméra (4K)", "a-b, c", "'tis", "C:\\x41", "می\u200cرود"])
def test_ordinary_names_are_unchanged(name):
    assert printable(name) == spreadsheet_cell(name) == name_in_cell(name) == name


def test_controls_become_visible():
    assert printable("\x1b[31mred\n\u202e\x9b") == r"\x1b[31mred\x0a\u202e\x9b"


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)"])
def test_formulas_get_an_apostrophe(name):
    assert spreadsheet_cell(name) == "'" + name


@settings(max_examples=400, derandomize=True)
@given(NAMES)
def test_a_cell_is_inert_and_gives_its_name_back(name):
    cell = spreadsheet_cell(name)
    assert not cell.startswith(tuple("=+-@"))
    assert cell == unicodedata.normalize("NFC", cell).strip()
    assert "Cc" not in map(unicodedata.category, cell + printable(name))
    assert name_in_cell(cell) == name


def test_names_stay_text_when_read_shown_and_refused(read_table):
    name = "\x1b[2J<script>$x$\u202e"
    data = read_table(f"Q{name}? [{name}],Q{name}? [b],x{name} / 1,2,30 / 2,1,40")
    assert data.items == (name, "b")
    with pytest.raises(DataError) as caught:
        read_table(f"{name},b / 1,2 / 22,1 / 2,1")
    for shown in (repr(data), data._repr_html_(), str(caught.value)):
        assert r"\x1b[2J" in shown
        assert not {"\x1b", "\u202e"} & set(shown)
    assert "<script>" not in data._repr_html_()

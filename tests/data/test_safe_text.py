import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesrank.data.safe_text import name_in_cell, printable, spreadsheet_cell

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

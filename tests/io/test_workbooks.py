import io
import zipfile

import pytest

from bayesrank import DataError, DataWarning, read
from tests.io.survey_files import as_workbook

ROWS = [["tea", 200, "NA"], [2, 3.0, 1], [1, "2", 3]]
RANKS = [[2, 3, 1], [1, 2, 3]]
NOTES = [["About"], ["Collected in March"]]


def edited(content, old, new):
    """The workbook with some of its first sheet's XML replaced."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, part.replace(old, new) if name.endswith("sheet1.xml") else part)
    return stream.getvalue()


@pytest.fixture
def read_book(tmp_path):
    def read_content(content, **options):
        (tmp_path / "book.xlsx").write_bytes(content)
        return read(tmp_path / "book.xlsx", **options)

    return read_content


def test_a_table_that_starts_further_down_and_across(read_book):
    data = read_book(as_workbook(S=[["Title"], [], *(["", "", *row] for row in ROWS)]))
    assert (data.items, data.ranks.tolist()) == (("tea", "200", "NA"), RANKS)


def test_the_sheet_with_the_ranking_is_found(read_book):
    data = read_book(as_workbook(Notes=NOTES, Empty=[], Votes=ROWS))
    assert data.ranks.tolist() == RANKS
    assert "'Votes'" in data.source


@pytest.mark.parametrize("other", [ROWS[:2], [*ROWS, [1, 22, 3]]])
def test_two_sheets_of_rankings_need_a_choice(read_book, other):
    content = as_workbook(March=other, April=ROWS)
    with pytest.raises(DataError, match=r"'March', 'April'.*sheet="):
        read_book(content)
    assert read_book(content, sheet="april").ranks.tolist() == RANKS
    with pytest.raises(DataError, match="'May', which is not a sheet"):
        read_book(content, sheet="May")


def test_formulas_give_their_saved_results(read_book):
    content = as_workbook(S=[*ROWS[:2], [1, "=1+1", 3]])
    with pytest.warns(DataWarning, match="no saved result"), pytest.raises(DataError, match="=1"):
        read_book(content)
    assert read_book(edited(content, b"</f><v />", b"</f><v>2</v>")).ranks.tolist() == RANKS


def test_a_wrongly_recorded_size_loses_no_row(read_book):
    assert read_book(edited(as_workbook(S=ROWS), b"A1:C3", b"A1:B2")).ranks.tolist() == RANKS


def test_entities_are_not_expanded(read_book):
    declaration = b'<!DOCTYPE x [<!ENTITY a "aaaaaaaa">]><worksheet'
    with pytest.raises(DataError, match="damaged"):
        read_book(edited(as_workbook(S=ROWS), b"<worksheet", declaration))


def test_a_row_past_the_end_of_any_sheet(read_book):
    with pytest.raises(DataError, match="past the limit"):
        read_book(edited(as_workbook(S=ROWS), b'<row r="3"', b'<row r="3000000000"'))

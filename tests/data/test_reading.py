import gzip
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesrank import DataError, DataWarning, Rankings, read

EXPORTS = Path(__file__).parent / "exports"
PLAIN = "tea,café,NA,count\n1,2,3,2\n2,,1,1\n1.5,1.5,3,1\n"
EXPECTED = Rankings.from_ranks([[1, 2, 3], [2, 3, 1], [1, 1, 3]], ["tea", "café", "NA"], [2, 1, 1])
PREFLIB = (
    "# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 4\n# ALTERNATIVE NAME 1: tea\n"
    "# ALTERNATIVE NAME 2: café\n# ALTERNATIVE NAME 3: NA\n2: 1,2,3\n1: 3,1\n1: {1,2},3\n"
)


@pytest.mark.parametrize("text", [PLAIN, PREFLIB])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, text, encoding, newline):
    path = tmp_path / "votes.txt"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert read(path, unranked="last") == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace(",", " ,\xa0"),
        PLAIN.replace("\n", ",\n\n,,,,\n"),
        PLAIN.replace("2,,1", "2,NA,1"),
        PLAIN.replace("é", "e\u0301").rstrip(),
    ],
)
def test_ways_to_save_a_table(tmp_path, text):
    path = tmp_path / "votes.csv"
    path.write_text(text, encoding="utf-8")
    assert read(str(path), unranked="last") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \n", "is empty"),
        (b"a,b\n", "no rankings"),
        (gzip.compress(PLAIN.encode(), mtime=0), "binary"),
        (PLAIN.encode("cp1252"), "line 1: the byte 0xe9.*UTF-8"),
        (b'a,b,note\n1,2,"x\n2,1,y\n', "line 2: a quote is never closed"),
    ],
)
def test_unusable_files(tmp_path, content, message):
    path = tmp_path / "votes.csv"
    path.write_bytes(content)
    with pytest.raises(DataError, match=f"votes.csv.*{message}"):
        read(path)


def test_unusable_arguments(tmp_path):
    with pytest.raises(DataError, match="does not exist"):
        read(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="is a folder"):
        read(tmp_path)
    with pytest.raises(DataError, match="from_ranks"):
        read(pd.DataFrame())
    with pytest.raises(DataError, match='"ranks" or "orderings"'):
        read(tmp_path, kind="scores")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ranks_or_orderings.csv", "kind="),
        ("zero_based.csv", "start at 0.*Add 1"),
        ("rank_out_of_range.csv", r"row 3 \(line 4\), column 'coffee'.* 22 "),
        ("two_questions.csv", "'Drinks', 'Snacks'.*columns="),
    ],
)
def test_refused_samples(name, message):
    with pytest.raises(DataError, match=message):
        read(EXPORTS / "refused" / name)


@pytest.mark.parametrize("name", ["google_forms_by_position.csv", "limesurvey.csv"])
def test_exports_with_a_column_per_position(name):
    with pytest.warns(DataWarning, match="1 of 12 judges ranked nothing"):
        data = read(EXPORTS / "readable" / name, unranked="last")
    expected = pd.read_csv(EXPORTS / "expected.csv")
    assert data.select(expected.columns).ranks.tolist() == expected.to_numpy().tolist()
    assert len(data.covariates) == 11


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cast_vote_record.csv", "'undervote' is a mark"),
        ("google_forms.csv", "plain ranks"),
        ("long.csv", "long table"),
        ("microsoft_forms.xlsx", "workbook"),
        ("qualtrics.csv", "three header rows"),
        ("spreadsheet_european.csv", "UTF-8"),
        ("surveymonkey.csv", "one header row"),
        ("typed_lists.csv", "holds one item"),
    ],
)
def test_other_exports_are_refused(name, message):
    with pytest.raises(DataError, match=message):
        read(EXPORTS / "readable" / name, unranked="last")


@settings(max_examples=300)
@given(
    st.sampled_from([PLAIN, PREFLIB, "id,1st,2nd\n1,a,b\n2,b,\n", "2\n1,a\n2,b\n3,3,1\n3,2,1\n"]),
    st.lists(
        st.tuples(st.integers(0, 170), st.integers(0, 4), st.text(',;"\n{}#:01-. a', max_size=3))
    ),
)
def test_damaged_text_gives_rankings_or_a_data_error(tmp_path_factory, text, edits):
    for place, length, insert in edits:
        place %= len(text) + 1
        text = text[:place] + insert + text[place + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(text, encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            data = read(path)
        except DataError as error:
            message = str(error)
        else:
            assert Rankings.from_ranks(data.patterns, unranked="unseen").n_items == data.n_items
            return
    assert "damaged.txt" in message


def test_reading_imports_nothing_slow():
    script = (
        "import sys, bayesrank as br; br.read; br.datasets.load('words').describe();"
        "print({'pymc', 'numba', 'arviz', 'pooch', 'rdata', 'scipy'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=EXPORTS.parents[2]
    )
    assert run.stdout == "set()\n", run.stderr

import gzip
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from bayesrank import DataError, DataWarning, Rankings, read

EXPORTS = Path(__file__).parent / "exports"
PLAIN = "tea,café,NA,count\n1,2,3,2\n2,,1,1\n1.5,1.5,3,1\n"
EXPECTED = Rankings.from_ranks([[1, 2, 3], [2, 3, 1], [1, 1, 3]], ["tea", "café", "NA"], [2, 1, 1])
PREFLIB = (
    "# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 4\n# ALTERNATIVE NAME 1: tea\n"
    "# ALTERNATIVE NAME 2: café\n# ALTERNATIVE NAME 3: NA\n2: 1,2,3\n1: 3,1\n1: {1,2},3\n"
)


@pytest.mark.parametrize("text", [PLAIN, PREFLIB])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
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
        (PLAIN.encode() + b"\xe9", "line 5: the byte 0xe9.*encoding="),
        (b"\xd0\xcf\x11\xe0" + bytes(500), "xls.*Save it again"),
        (b"PK\x03\x04" + bytes(500), "damaged"),
        (b'a,b,note\n1,2,"x\n2,1,y\n', "line 2: a quote is never closed"),
    ],
)
def test_unusable_files(tmp_path, content, message):
    path = tmp_path / "votes.csv"
    path.write_bytes(content)
    with pytest.raises(DataError, match=f"votes.csv.*{message}"):
        read(path)


@pytest.mark.filterwarnings("ignore:.*names no encoding")
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Crème brûlée,Käse,Jalapeño"),
        ("cp1252", "Smørrebrød,Blåbær,Æble"),
        ("cp1250", "Łódź,Gdańsk,Kraków"),
        ("cp1250", "Čaj,Káva,Příbram"),
        ("cp1254", "Çay,Yoğurt,Şeker"),
        ("cp1251", "Цена,Батарея,Камера"),
        ("cp1253", "Τιμή,Μπαταρία,Κάμερα"),
        ("cp932", "価格,電池,カメラ"),
        ("gbk", "价格,电池,相机"),
        ("cp949", "가격,배터리,카메라"),
        ("mac_roman", "Caméra,Qualité,Écran"),
    ],
)
def test_code_pages(tmp_path, encoding, names):
    path = tmp_path / "votes.csv"
    path.write_text(f"{names}\n2,3,1\n", encoding=encoding)
    assert read(path).items == read(path, encoding=encoding).items == tuple(names.split(","))
    assert "the encoding is taken to be" in read(path).source


def test_a_close_call_between_code_pages_is_reported(tmp_path):
    path = tmp_path / "votes.csv"
    path.write_text("Bière,Vin\n2,1\n", encoding="cp1252")
    with pytest.warns(DataWarning, match="'Bière'; cp1250 would give 'Bičre'.*encoding="):
        assert read(path).items == ("Bière", "Vin")
    assert read(path, encoding="cp1250").items == ("Bičre", "Vin")
    with pytest.raises(DataError, match="encoding= must be a name"):
        read(path, encoding="western")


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
        ("two_questions.csv", "'Drinks', 'Snacks'.*question="),
    ],
)
def test_refused_samples(name, message):
    with pytest.raises(DataError, match=message):
        read(EXPORTS / "refused" / name)


def test_reading_imports_nothing_slow():
    script = (
        "import sys, bayesrank as br; br.read; br.datasets.load('words').describe();"
        "print({'pymc', 'numba', 'arviz', 'pooch', 'rdata', 'scipy', 'openpyxl', 'polars'}"
        " & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=EXPORTS.parents[2]
    )
    assert run.stdout == "set()\n", run.stderr

"""Whatever is done to a file, reading it gives Rankings or a DataError."""

import io
import warnings
import zipfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from bayesrank import DataError, DataWarning, Rankings, read

READABLE = Path(__file__).parent / "exports" / "readable"
WORKBOOK = (READABLE / "microsoft_forms.xlsx").read_bytes()
TEXTS = [path.read_bytes() for path in sorted(READABLE.glob("*.csv"))] + [
    b"tea,milk,NA,count\n1,2,3,2\n2,,1,1\n1.5,1.5,3,1\n",
    b"# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 4\n# ALTERNATIVE NAME 1: tea\n"
    b"# ALTERNATIVE NAME 2: milk\n# ALTERNATIVE NAME 3: NA\n2: 1,2,3\n1: 3,1\n1: {1,2},3\n",
    b"2\n1,a\n2,b\n3,3,1\n3,2,1\n",
    b"id,1st,2nd\n1,a,b\n2,b,\n",
    b"who,winner,loser,count\n1,a,b,2\n2,b,c,1\n",
    b"a,b,winner\nx,y,x\ny,z,z\nx,z,tie\n",
    b"judge,item,rank,age\nj,a,1,30\nj,b,2,30\nk,a,,40\nk,b,1,40\n",
    b"ranking,item,rank,absent items,count\n,a,,,\n,b,,,\n1,a,1,last,2\n2,b,0,unseen,1\n",
    b"rank of [a],rank of [b],count\n1,unseen,2\n2,1,1\n",
]
MARKS = st.text(',;"\n{}[]#:>=01-. a\t\x1b', max_size=3).map(str.encode)
EDITS = st.lists(
    st.tuples(
        st.integers(0, 10**4), st.sampled_from([0, 1, 2, 9, 200]), MARKS | st.binary(max_size=3)
    ),
    max_size=5,
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "kind": st.sampled_from(["ranks", "orderings", "long", "pairs"]),
        "unranked": st.sampled_from(["last", "unseen"]),
    },
)


def damaged(content, edits):
    for place, length, insert in edits:
        place %= len(content) + 1
        content = content[:place] + insert + content[place + length :]
    return content


def check_reading(path, content, options):
    path.write_bytes(content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = read(path, **options)
        except DataError as error:
            shown = str(error)
            assert path.name in shown
        else:
            again = Rankings.from_ranks(data.patterns, unranked="unseen")
            assert again.patterns.tolist() == data.patterns.tolist()
            shown = repr(data) + data._repr_html_()
    assert all(warning.category is DataWarning for warning in caught)
    assert "\x1b" not in shown + "".join(str(warning.message) for warning in caught)


@settings(max_examples=300)
@given(st.sampled_from(TEXTS), EDITS, OPTIONS)
def test_damaged_text(tmp_path_factory, content, edits, options):
    check_reading(tmp_path_factory.getbasetemp() / "damaged.txt", damaged(content, edits), options)


@given(st.binary(max_size=60))
def test_any_bytes(tmp_path_factory, content):
    check_reading(tmp_path_factory.getbasetemp() / "bytes.csv", content, {})


@given(st.sampled_from([None, *zipfile.ZipFile(io.BytesIO(WORKBOOK)).namelist()]), EDITS)
def test_damaged_workbook(tmp_path_factory, member, edits):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), edits * (name == member)))
    content = stream.getvalue() if member else damaged(WORKBOOK, edits)
    check_reading(tmp_path_factory.getbasetemp() / "damaged.xlsx", content, {})

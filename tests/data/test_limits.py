import itertools
import tracemalloc
import zipfile

import pytest

from bayesrank import DataError, Rankings, read


@pytest.fixture
def refuses():
    """Asserts that a call is refused for a limit, before it allocates 30 MB."""

    def check(call):
        tracemalloc.start()
        try:
            with pytest.raises(DataError, match="limit"):
                call()
            assert tracemalloc.get_traced_memory()[1] < 30e6
        finally:
            tracemalloc.stop()

    return check


def test_file_size(tmp_path, refuses):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(501 * 10**6)
    refuses(lambda: read(tmp_path / "big.csv"))


def test_unpacked_size(tmp_path, refuses):
    with (
        zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        sheet.writelines([bytes(10**6)] * 251)
    refuses(lambda: read(tmp_path / "big.xlsx"))


@pytest.mark.parametrize(
    "text",
    [
        f"# NUMBER ALTERNATIVES: {10**9}\n# ALTERNATIVE NAME 1: a\n1: 1\n",
        f"# NUMBER ALTERNATIVES: 2\n# NUMBER VOTERS: {10**12}\n",
        f"2\n1,a\n2,b\n{10**12},{10**12},1\n{10**12},1,2\n",
        f"a,b,count\n1,2,{10**12}\n",
        ",".join(f"c{i}" for i in range(10_000)) + "\n1" * 10_000,
        "a," * 200_000 + "\n1,2\n",
    ],
    ids=["alternatives", "voters", "legacy", "count", "padding", "columns"],
)
def test_small_files_that_claim_much(tmp_path, refuses, text):
    (tmp_path / "votes.txt").write_text(text)
    refuses(lambda: read(tmp_path / "votes.txt"))


def test_items():
    with pytest.raises(DataError, match="limit of 1,000,000"):
        Rankings.from_orderings([[1, 2]], items=itertools.count())


def test_counted_rows_are_not_spelled_out_past_the_memory(refuses):
    data = Rankings.from_ranks([[1, 2, 3]], counts=[10**9])
    refuses(lambda: data.ranks)
    assert data.describe()["times_seen"].tolist() == [10**9] * 3

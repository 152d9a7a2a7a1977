import pytest

from bayesrank import read


@pytest.fixture
def read_table(tmp_path):
    """Reads a table whose lines are given with " / " between them."""

    def read_lines(lines, **options):
        path = tmp_path / "table.csv"
        path.write_text(lines.replace(" / ", "\n"), encoding="utf-8")
        return read(path, **options)

    return read_lines

"""The largest input that is taken. Each limit is checked before the memory is asked for."""

from bayesrank.errors import DataError

MAX_JUDGES = 10**9
MAX_ITEMS = 10**6
MAX_FILE_BYTES = 500 * 10**6
MAX_UNPACKED_BYTES = 250 * 10**6
MAX_COLUMNS = 10**5
MAX_TABLE_CELLS = 250 * 10**6
MAX_SHEET_CELLS = 25 * 10**6
MAX_ARRAY_CELLS = 10**9


def check_array_size(n_rows: int, n_items: int) -> None:
    """Refuse to spell out sparse or counted rows in a matrix that would exhaust the memory."""
    if n_rows * n_items > MAX_ARRAY_CELLS:
        raise DataError(
            f"A matrix of {n_rows:,} rows and {n_items:,} items is past the limit of "
            f"{MAX_ARRAY_CELLS:,} cells. Keep fewer with data.take or data.select."
        )

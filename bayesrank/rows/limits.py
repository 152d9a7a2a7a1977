"""The largest input that is taken. Each limit is checked before the memory is asked for."""

from bayesrank.affordable import check_memory
from bayesrank.errors import DataError

MAX_JUDGES = 10**9
MAX_ITEMS = 10**6
MAX_FILE_BYTES = 500 * 10**6
MAX_UNPACKED_BYTES = 250 * 10**6
MAX_COLUMNS = 10**5
MAX_TABLE_CELLS = 250 * 10**6
MAX_SHEET_CELLS = 25 * 10**6
MAX_ARRAY_CELLS = 10**9
MAX_CLASS_COUNTS = 1000


def check_array_size(n_rows: int, n_items: int, copies: float = 1) -> None:
    """Refuse to spell out sparse or counted rows in a matrix that would exhaust the memory."""
    subject = f"A matrix of {n_rows:,} rows and {n_items:,} items"
    mend = "Keep fewer with data.take or data.select."
    if n_rows * n_items > MAX_ARRAY_CELLS:
        raise DataError(f"{subject} is past the limit of {MAX_ARRAY_CELLS:,} cells. {mend}")
    check_memory(8 * copies * n_rows * n_items, subject, mend)


def check_judges_fit(n_judges: int, bytes_each: int, subject: str) -> None:
    """For what is kept judge by judge, however few the distinct rows are."""
    check_memory(
        n_judges * bytes_each,
        f"{subject} for {n_judges:,} judges",
        "Each counted judge takes room. If the counts are weights, scale them down to the number "
        "of people who answered; otherwise keep a sample of the judges with data.take.",
    )

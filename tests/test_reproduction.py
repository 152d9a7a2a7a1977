"""The page of reproduced results is what the code gives, and a difference cannot pass unseen."""

import pytest

from validation.reproduction.__main__ import PAGE, SOURCES, UNEXPLAINED, table
from validation.reproduction.figures import Figure


def without_intervals(text):
    """Draws may differ in their last bits from one processor to another."""
    return [line.split("|")[1:5] + line.split("|")[6:] for line in text.splitlines()]


@pytest.mark.slow
@pytest.mark.usefixtures("public_data")
@pytest.mark.parametrize("source", SOURCES)
def test_the_page_is_current(source):
    fresh = table(SOURCES[source].figures())
    kept = PAGE.read_text("utf-8").partition(f"## {source}\n\n")[2].partition("\n\n")[0]
    assert UNEXPLAINED not in fresh
    assert without_intervals(fresh) == without_intervals(kept)


@pytest.mark.parametrize(
    ("estimate", "remark", "shown"),
    [
        (1.427, "Why.", ""),
        (1.44, "Why.", "Why."),
        (1.44, "", UNEXPLAINED),
        (float("nan"), "", UNEXPLAINED),
    ],
)
def test_a_remark_shows_only_where_the_print_differs(estimate, remark, shown):
    row = table([Figure("Words", "theta", 1.42, 2, estimate, (-1, 2), remark)]).splitlines()[-1]
    assert row.endswith(f"| −1.00 to 2.00 | {shown} |")

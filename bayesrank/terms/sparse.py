"""Which data are too sparse to hold as a table, and what their comparisons leave open."""

import numpy as np

from bayesrank.data.entries import sparse_patterns
from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.kernels.comparisons import linked_groups, unbeaten_items
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.limits import check_judges_fit
from bayesrank.rows.sparse import SPARSE_SHARE, SparseRows

# Cells of a table of judges × items, each of 8 bytes. A fit makes several copies.
_MOST_CELLS_KEPT = 10**6
_MOST_CELLS_IF_SPARSE = 10**7
_MOST_CELLS = 5 * 10**8
_BYTES_PER_JUDGE = 120
_MANY_ITEMS = 100
_GROUPS_SHOWN = 6


def is_table_wasteful(data: Rankings) -> bool:
    """Whether a family that can do without the table of judges × items should."""
    return _has_more_cells(data, data.n_judges, _MOST_CELLS_KEPT)


def check_fit_affordable(data: Rankings) -> None:
    """Likelihoods work from the counts, but a result has an entry for each judge."""
    check_judges_fit(data.n_judges, _BYTES_PER_JUDGE, "A fit")


def is_table_affordable(data: Rankings, n_rows: int) -> bool:
    return not _has_more_cells(data, n_rows, _MOST_CELLS_IF_SPARSE)


def check_table_affordable(data: Rankings, n_rows: int, subject: str) -> None:
    if not is_table_affordable(data, n_rows):
        raise DataError(
            f"{subject} needs a table of {n_rows:,} rankings × {data.n_items:,} items, which is "
            "too large for it. PlackettLuceModel, and ThurstoneModel with independent noise, work "
            "from the ranked entries alone. Use one of those, or keep fewer items with "
            "data.select."
        )


def check_unlisted_affordable(rows: SparseRows, subject: str) -> None:
    """For models that have to visit each item at the bottom of each top-k row."""
    unlisted = int((rows.n_seen - rows.lengths).sum())
    if rows.n_items >= _MANY_ITEMS and unlisted > _MOST_CELLS_IF_SPARSE:
        raise DataError(
            f"These rankings leave {unlisted:,} items tied in last place, and {subject} has to "
            "visit each. PlackettLuceModel without covariates of judges does not. If the judges "
            'never saw those items, read the data with unranked="unseen".'
        )


def _has_more_cells(data: Rankings, n_rows: int, limit_if_sparse: int) -> bool:
    listed = sparse_patterns(data).lengths.mean()
    is_sparse = data.n_items >= _MANY_ITEMS and listed < SPARSE_SHARE * data.n_items
    return n_rows * data.n_items > (limit_if_sparse if is_sparse else _MOST_CELLS)


def describe_gaps(data: Rankings) -> tuple[str, ...]:
    """A note, if no chain of comparisons links some two items."""
    labels, names = linked_groups(sparse_patterns(data)), np.array(data.items, dtype=object)
    sizes, findings = np.bincount(labels), []
    if len(sizes) == 1:
        return ()
    if len(groups := np.flatnonzero(sizes > 1)) > 1:
        groups = groups[np.argsort(-sizes[groups], kind="stable")]
        shown = [f"[{quote_names(names[labels == label], 6)}]" for label in groups[:_GROUPS_SHOWN]]
        shown += ["..."] * (len(groups) > _GROUPS_SHOWN)
        findings.append(
            f"The comparisons fall into {len(groups):,} disconnected groups of items, and no judge "
            f"compares one group with another: {', '.join(shown)}."
        )
    if (is_alone := sizes[labels] == 1).any():
        verb = "is" if is_alone.sum() == 1 else "are"
        findings.append(
            f"{quote_names(names[is_alone])} {verb} never compared with any other item."
        )
    consequence = (
        "The order between disconnected items comes from the model's assumptions, not from the "
        "judges. Add rankings that link them, or fit each group apart with data.select."
    )
    return (" ".join([*findings, consequence]),)


def describe_unbeaten(data: Rankings) -> str | None:
    """Why utilities have no finite maximum of the likelihood, if the comparisons show that."""
    if not len(unbeaten := unbeaten_items(sparse_patterns(data))):
        return None
    is_unbeaten = np.isin(np.arange(data.n_items), unbeaten)
    few_winners = is_unbeaten.mean() <= 0.5
    names = quote_names(np.array(data.items, dtype=object)[is_unbeaten == few_winners])
    return (
        f"[{names}] never {'lose to' if few_winners else 'beat'} any of the other items, so "
        "nothing bounds the gap, and the utilities given are where the search stopped. Leave "
        "those items out with data.select."
    )

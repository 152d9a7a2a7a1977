"""The ways to make Rankings from data in memory."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any, Self

from numpy.typing import ArrayLike

from bayesrank.rows.ballots import Ballots, Unranked
from bayesrank.rows.long_form import ballots_from_long
from bayesrank.rows.orderings import ballots_from_orderings
from bayesrank.rows.pairs import ballots_from_pairs
from bayesrank.rows.rank_tables import ballots_from_ranks, ballots_from_scores


class Constructors(ABC):
    """The class methods of :class:`bayesrank.Rankings`. A DataFrame may be pandas' or Polars'."""

    @abstractmethod
    def __init__(self, ballots: Ballots) -> None: ...

    @classmethod
    def from_ranks(
        cls,
        table: Any,
        items: Iterable[Any] | None = None,
        counts: ArrayLike | None = None,
        unranked: Unranked | None = None,
    ) -> Self:
        """Rankings from a table with a row per judge and a column per item.

        Parameters
        ----------
        table
            An array, nested list or DataFrame of ranks; 1 is best, NaN is a blank and 0 is an
            unseen item. Ties may be written 1, 2, 2, 4 or 1, 2, 2, 3 or 1, 2.5, 2.5, 4.
        items
            The items' names; by default the DataFrame's columns, or "1" to "N". Names that are
            columns of the DataFrame pick those columns.
        counts
            The number of judges who gave each row.
        unranked
            What a blank means: ``"last"`` (top-k) or ``"unseen"``. If it is not given, blanks are
            last, with a warning. ``"unseen"`` also confirms that ranks do not start at 0.

        Examples
        --------
        >>> Rankings.from_ranks([[2, 1, 3], [1, None, None]], unranked="last").ranks.tolist()
        [[2, 1, 3], [1, 2, 2]]
        """
        return cls(ballots_from_ranks(table, items, counts, unranked))

    @classmethod
    def from_orderings(
        cls,
        lists: Any,
        items: Iterable[Any] | None = None,
        counts: ArrayLike | None = None,
        unranked: Unranked | None = None,
    ) -> Self:
        """Rankings from one list of item names per judge, best first.

        Parameters
        ----------
        lists
            The orderings. A nested list is a tie. None or NaN may pad the end of a short list.
        items
            All the items, in the order wanted; by default the names that occur, sorted.
        counts
            The number of judges who gave each ordering.
        unranked
            What it means that an item is not listed: ``"last"`` (top-k) or ``"unseen"``. If it is
            not given, such items are last, with a warning.

        Examples
        --------
        >>> Rankings.from_orderings([["c", "a", "b"], [["a", "b"], "c"]]).ranks.tolist()
        [[2, 3, 1], [1, 1, 3]]
        """
        return cls(ballots_from_orderings(lists, items, counts, unranked))

    @classmethod
    def from_long(
        cls,
        frame: Any,
        judge: Hashable | list[Hashable] = "judge",
        item: Hashable = "item",
        rank: Hashable = "rank",
        *,
        items: Iterable[Any] | None = None,
        unranked: Unranked | None = None,
    ) -> Self:
        """Rankings from a DataFrame with a row per judge and item.

        Judges come in order of first appearance. Other columns that are constant for each judge
        become ``covariates``, and ``source`` names those that are not.

        Parameters
        ----------
        judge, item, rank
            The columns. Several may identify a ranking together: ``judge=["season", "race"]``.
        items
            All the items, in the order wanted; by default the names that occur, sorted.
        unranked
            Items for which a judge has no row are unseen, unless this is ``"last"``. A blank rank
            is read as in :meth:`from_ranks`.

        Examples
        --------
        >>> rows = {"judge": [1, 1, 2, 2], "item": ["a", "b", "b", "c"], "rank": [2, 1, 1, 2]}
        >>> Rankings.from_long(rows).ranks.tolist()
        [[2, 1, 0], [0, 1, 2]]
        """
        return cls(ballots_from_long(frame, judge, item, rank, items, unranked))

    @classmethod
    def from_pairs(
        cls,
        frame: Any,
        winner: Hashable = "winner",
        loser: Hashable = "loser",
        *,
        items: Iterable[Any] | None = None,
        count: Hashable | None = None,
    ) -> Self:
        """Rankings from a DataFrame with a row per comparison.

        Each row is one judge who saw two items. Other columns, such as who made the comparison,
        become ``covariates``.

        Parameters
        ----------
        winner, loser
            The columns.
        items
            All the items, in the order wanted; by default the names that occur, sorted.
        count
            The column that says how often each row occurred.

        Examples
        --------
        >>> Rankings.from_pairs({"winner": ["a", "c"], "loser": ["b", "a"]}).ranks.tolist()
        [[1, 2, 0], [2, 0, 1]]
        """
        return cls(ballots_from_pairs(frame, winner, loser, items, count))

    @classmethod
    def from_scores(
        cls,
        table: Any,
        items: Iterable[Any] | None = None,
        counts: ArrayLike | None = None,
        *,
        higher_is_better: bool = True,
    ) -> Self:
        """Rankings from a table of scores or ratings, with a row per judge and a column per item.

        Only the order within a row is kept. Equal scores tie, 0 is a score like any other, and NaN
        is an unseen item. ``items`` and ``counts`` are as in :meth:`from_ranks`. For times or
        prices, pass ``higher_is_better=False``.

        Examples
        --------
        >>> Rankings.from_scores([[7.5, 9, 7.5], [0, None, -1]]).ranks.tolist()
        [[2, 1, 2], [1, 0, 2]]
        """
        return cls(ballots_from_scores(table, items, counts, higher_is_better))

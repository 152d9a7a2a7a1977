"""What the user says about a table, and what is made of the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from bayesrank.rows.ballots import Unranked

Kind = Literal["ranks", "orderings", "long", "pairs"]


@dataclass(frozen=True)
class Request:
    """The arguments of :func:`bayesrank.read` that concern a table's meaning."""

    kind: Kind | None = None
    unranked: Unranked | None = None
    question: str | None = None
    columns: Sequence[str] | None = None
    count: str | None = None
    items: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Layout:
    """The columns that hold the ranking.

    By kind, they are: the items; the positions, best first; the one column of lists; the judge,
    item and rank; or the winner and loser, or two opponents and the outcome.
    """

    kind: Kind | Literal["lists"]
    columns: list[int]
    question: str = ""
    # Splits the lists.
    separator: str = ""

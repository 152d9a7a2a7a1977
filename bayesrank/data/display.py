"""Rankings as text and as a notebook's HTML. Names are shown, never obeyed."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrank.data.description import count_uninformative, counted, uninformative_phrase
from bayesrank.rows.ballots import quote_names
from bayesrank.rows.safe_text import printable

if TYPE_CHECKING:
    from bayesrank.data.rankings import Rankings

_SHOWN_ROWS = 10
_SHOWN_ITEMS = 20


def as_text(data: "Rankings") -> str:
    """A few lines."""
    lines = [f"Rankings: {_headline(data)}", f"  items: {quote_names(data.items)}"]
    if data._run_covariates is not None:
        lines.append(f"  covariates: {quote_names(data._run_covariates.columns)}")
    if data.source:
        lines.append(f"  source: {printable(data.source)}")
    return "\n".join(lines)


def as_html(data: "Rankings") -> str:
    """The headline, and a table of the commonest rows."""
    counts = data.counts
    commonest = np.argsort(-counts, kind="stable")[:_SHOWN_ROWS]
    table = pd.DataFrame(
        data._patterns[commonest].dense(),
        index=pd.Index(counts[commonest]),
        columns=pd.Index(map(printable, data.items), name="judges"),
    )
    source = f"<p>{escape(printable(data.source))}</p>" if data.source else ""
    # Notebooks would otherwise typeset what stands between two dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>Rankings</strong>: {_headline(data)}</p>{source}"
        f"{table.to_html(max_cols=_SHOWN_ITEMS, escape=True)}"
        f"<p>The commonest {len(commonest)} of {len(counts):,} distinct rows. "
        "Rank 1 is best; 0 is unseen.</p></div>"
    )


def _headline(data: "Rankings") -> str:
    kinds = ", ".join(f"{judges:,} {kind}" for kind, judges in data.kinds.items() if judges)
    headline = f"{counted(data.n_judges, 'judge')}, {data.n_items:,} items ({kinds})"
    if count := count_uninformative(data):
        return f"{headline}; {uninformative_phrase(count)}"
    return headline

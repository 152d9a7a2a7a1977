"""Rankings as they are stored, for the models that need no table of judges × items."""

from bayesrank.data.rankings import Rankings
from bayesrank.data.sparse_rows import SparseRows


def stored_patterns(data: Rankings) -> SparseRows:
    """``data.patterns``, in memory that follows the entries."""
    return data._patterns

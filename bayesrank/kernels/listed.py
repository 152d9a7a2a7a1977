"""Moved to ``bayesrank.rows.sparse``."""

from bayesrank.rows.labels import number_alike as number_alike
from bayesrank.rows.labels import set_codes as set_codes
from bayesrank.rows.sparse import SPARSE_SHARE as SPARSE_SHARE
from bayesrank.rows.sparse import SparseRows

ListedRows = SparseRows

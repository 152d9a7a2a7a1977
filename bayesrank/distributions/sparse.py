"""The log likelihood of rows that each see a few of many items, at a cost that follows them."""

from functools import singledispatch
from typing import Any

from pytensor.tensor import TensorVariable

from bayesrank.kernels.compiled import Ints


@singledispatch
def sparse_total(likelihood: Any, rows: Any, counts: Ints, parameters: dict) -> TensorVariable:
    """A likelihood that ``takes_sparse_rows`` registers its own. Each parameter is a vector with an
    entry for each item of the rows."""
    raise NotImplementedError

"""The log density of any family's classes, from compiled PyTensor graphs."""

from typing import NamedTuple

from numba.core import types

from bayesrank.inference.classes.density import call_at
from bayesrank.kernels.compiled import Floats, Ints, jit

RESULT_TYPE = types.UniTuple(types.float64[:], 1)


class GraphTerms(NamedTuple):
    """The addresses of two graphs of the centres, the values, the rows and their counts. Each gives
    one vector: the height, and then any gradient."""

    height: int
    slope: int
    rows: Ints
    counts: Floats


@jit
def log_density(terms: GraphTerms, centers: Ints, values: Floats, gradient: Floats) -> float:
    address = terms.slope if len(gradient) else terms.height
    arguments = (centers, values, terms.rows, terms.counts)
    result = call_at(address, RESULT_TYPE, arguments)[0]
    for at in range(len(gradient)):
        gradient[at] = result[at + 1]
    return result[0]

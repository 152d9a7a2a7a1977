"""The rewrite of a sum over rows settles, and keeps the sum."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.graph import rewrite_graph

import bayesrank as br

COMPLETE, TIED = [[1, 2, 3, 4], [2, 1, 4, 3]], [[1, 1, 3, 4], [4, 2, 2, 1]]
DISTRIBUTIONS = {
    "thurstone": br.Thurstone.dist,
    "morgenstern": lambda utility: br.Morgenstern.dist(utility, 0.3, [(0, 1)]),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("rows", [COMPLETE, TIED, COMPLETE + TIED, COMPLETE + 2 * TIED])
def test_rows_need_not_repeat(name, rows):
    utility, at = pt.vector(shape=(4,)), np.array([0.5, 0.1, -0.2, -0.4])
    each = pm.logp(DISTRIBUTIONS[name](utility), np.array(rows))
    total = rewrite_graph(each.sum(), include=["canonicalize"], clone=True)
    found, expected = (x.eval({utility: at}, mode="FAST_COMPILE") for x in (total, each))
    assert found == pytest.approx(expected.sum(), rel=1e-9)

import numpy as np
import pytest
from arviz_base import from_dict

import bayesrank as br
from bayesrank.kernels.registry import to_json


@pytest.fixture
def fit_from_draws():
    """A Fit whose draws are chosen by the test. Each variable is chains × draws × ..."""

    def make(data, family=None, diverging=0, **posterior):
        family = family or (br.PlackettLuceModel() if "utility" in posterior else br.MallowsModel())
        flags = np.zeros(next(iter(posterior.values())).shape[:2], bool)
        flags.flat[:diverging] = True
        idata = from_dict(
            {
                "posterior": posterior,
                "sample_stats": {"diverging": flags},
                "observed_data": {"y": data.ranks},
            },
            coords={"item": list(data.items)},
            dims={"center": ["item"], "utility": ["item"], "y": ["judge", "item"]},
        )
        idata["posterior"].attrs["bayesrank_likelihood"] = to_json(family._likelihood(data))
        return br.Fit(family, data, idata)

    return make

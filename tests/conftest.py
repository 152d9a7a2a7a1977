import os
from pathlib import Path

import numpy as np
import pytensor
import pytest
from arviz_base import from_dict
from hypothesis import settings

import bayesrank as br
from bayesrank.kernels.registry import to_json

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYESRANK_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def strict_rewrites():
    """PyTensor would only log a rewrite that fails, or that never settles."""
    with pytensor.config.change_flags(on_opt_error="raise"):
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which the repository does not hold."""
    folder = os.environ.get("BAYESRANK_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BAYESRANK_DATA does not name the folder of public data sets")
    return Path(folder)


@pytest.fixture
def fit_from_draws():
    """A Fit whose draws are chosen by the test. Each variable is chains × draws × ..."""

    def make(data, family=None, diverging=0, **posterior):
        family = family or (br.PlackettLuceModel() if "utility" in posterior else br.MallowsModel())
        flags = np.zeros(next(iter(posterior.values())).shape[:2], bool)
        flags.flat[:diverging] = True
        classes = ["latent_class"] * ("weight" in posterior)
        idata = from_dict(
            {
                "posterior": posterior,
                "sample_stats": {"diverging": flags},
                "observed_data": {"y": data.ranks},
            },
            coords={"item": list(data.items)},
            dims={
                "center": [*classes, "item"],
                "utility": [*classes, "item"],
                "weight": classes,
                "y": ["judge", "item"],
            },
        )
        idata["posterior"].attrs["bayesrank_likelihood"] = to_json(family.specify(data).likelihood)
        return br.Fit(family, data, idata)

    return make

"""Every public file, from its path to a posterior."""

import warnings

import numpy as np
import pytest
from scipy.stats import spearmanr

import bayesrank as br
from tests.posteriors import QUIET


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "count"), [("csv", 17), ("preflib", 10)])
def test_every_file_is_read_and_fitted(public_data, folder, count):
    paths = [path for path in sorted((public_data / folder).rglob("*.*")) if path.is_file()]
    assert len(paths) == count
    for path in paths:
        with warnings.catch_warnings(action="ignore", category=br.DataWarning):
            data = br.read(path)
            fit = br.PlackettLuceModel().fit(data, random_seed=1, **QUIET)
        assert fit.diagnose().ok, path.name

        # Each item's share of the pairs that it won puts them in much the same order.
        rows = data.patterns
        above = (rows[:, :, None] < rows[:, None, :]) & (rows[:, :, None] > 0)
        wins = np.einsum("r,rij->ij", data.counts, above)
        shares = wins.sum(axis=1) / (wins + wins.T).sum(axis=1)
        utilities = fit.idata.posterior["utility"].mean(("chain", "draw"))
        assert spearmanr(shares, utilities).statistic > 0.5, path.name

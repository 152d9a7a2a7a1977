"""Results that would not fit in memory are refused before any is asked for."""

import numpy as np
import pytest

import bayesrank as br
from bayesrank import affordable


@pytest.fixture
def fit(fit_from_draws, monkeypatch):
    monkeypatch.setattr(affordable, "memory_limit", lambda: 10**9)
    return fit_from_draws(br.Rankings.from_ranks([[1, 2, 3]] * 2), utility=np.zeros((2, 20, 3)))


@pytest.mark.parametrize("n", [10**8, 10**10, np.int64(2**62), 10**400])
def test_too_many_new_judges(fit, n):
    with pytest.raises(br.DataError, match=r"Predicting .* rankings of 3 items .*limit.*for fewer"):
        fit.predict(n)


def test_too_many_counted_judges(fit):
    counted = br.Rankings.from_ranks([[1, 2, 3]], counts=[10**9])
    for call in (fit.log_prob, fit.memberships, lambda x: br.loo(br.Fit(fit.family, x, fit.idata))):
        with pytest.raises(br.DataError, match="1,000,000,000 judges"):
            call(counted)


def test_too_many_items_for_a_square_table(fit, fit_from_draws):
    data = br.Rankings.from_ranks([np.arange(1, 20_001)])
    fit = fit_from_draws(data, utility=np.zeros((2, 2, 20_000)))
    for table in (fit.rank_probabilities, fit.pairwise_probabilities):
        with pytest.raises(br.DataError, match=r"20,000 × 20,000 items.*Use consensus"):
            table()

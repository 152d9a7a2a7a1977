"""Rows that put no item above another."""

import numpy as np
import pytest

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET

VOTES = br.Rankings.from_ranks([[1, 1], [1, 2], [2, 1]], counts=[992, 5, 3])


def test_a_drawn_pair_is_tied_and_is_counted():
    assert VOTES.kinds == {"complete": 8, "top-k": 0, "tied": 992, "subset": 0}
    for text in (repr(VOTES), VOTES._repr_html_()):
        assert "(8 complete, 992 tied); 992 rows carry no information" in text


def test_they_are_the_rows_that_every_ranking_agrees_with():
    rows = brute.all_rows(3)
    for row, agrees in zip(rows, brute.agreement(rows), strict=True):
        data = br.Rankings.from_ranks([row], unranked="unseen")
        assert data.n_uninformative == agrees.all()
        assert not (agrees.all() and data.kinds["top-k"])


def test_every_fit_has_a_note(fit_from_draws):
    for draws in (
        {"utility": np.zeros((2, 9, 2))},
        {"center": np.tile([1, 2], (2, 9, 1)), "theta": np.ones((2, 9))},
    ):
        assert "992 rows carry no information, of 1,000" in fit_from_draws(VOTES, **draws).notes[-1]
        assert not fit_from_draws(VOTES.take(np.arange(992, 1000)), **draws).notes


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
@pytest.mark.parametrize("family", [br.PlackettLuceModel(), br.MallowsModel()], ids=repr)
def test_fitting_warns_where_they_are_most_of_the_rows(family):
    with pytest.warns(br.DataWarning, match="rest on the other 8 alone"):
        family.fit(VOTES, draws=100, random_seed=1, **QUIET)
    with pytest.warns(br.DataWarning, match="rest on the other 8 alone"):
        assert "992 rows carry no information" in family.mle(VOTES).notes[-1]

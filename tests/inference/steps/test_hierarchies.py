"""Rankings that are centred on other rankings, under a plain ``pm.sample()``."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy.special import softmax

import bayesrank as br
from bayesrank.inference.steps.descendants import Descendant, Subtree
from bayesrank.inference.steps.hierarchy import Hierarchy
from bayesrank.inference.steps.scatter import Scatter
from bayesrank.inference.steps.structure import Structure
from tests import brute_force as brute
from tests.posteriors import assert_centers, sample

RANKINGS = brute.all_rankings(4)
TABLE = np.array([brute.distances_from(x, "kendall") for x in RANKINGS])
GROUP = np.array([0, 0, 1, 1, 2, 2])
ROWS = RANKINGS[[23, 22, 17, 21, 23, 15]]
FORMS = {
    "index": (lambda x: x[GROUP], GROUP),
    "data": (lambda x: x[pm.Data("group", GROUP)], GROUP),
    "repeat": (lambda x: pt.repeat(x, 2, axis=0), GROUP),
    "named": (lambda x: pm.Deterministic("own", x[GROUP]), GROUP),
    "one": (lambda x: x[2], 2),
    "reversed": (lambda x: 5 - x[GROUP], None),
    "latent": (lambda x: x[pm.Categorical("z", np.ones(3) / 3, shape=6)], None),
    "by rank": (lambda x: x[:, x[0] - 1][GROUP], None),
    "by a rank": (lambda x: x[x[0, 0] % 3], None),
    "spliced": (lambda x: x.ravel()[2:6], None),
}


@pytest.mark.parametrize("form", FORMS)
def test_rows_are_traced_to_their_ranking_only_where_the_graph_shows_it(form):
    centers_of, expected = FORMS[form]
    with pm.Model() as model:
        groups = br.Permutation("groups", 4, shape=(3, 4))
        rows = br.Mallows("y", centers_of(groups), 1.0, observed=ROWS)
    hierarchy, value = Hierarchy(Structure(model)), model.rvs_to_values[groups]
    np.testing.assert_array_equal(hierarchy.sources(rows, value), expected)
    if expected is None:
        assert hierarchy.log_densities(value) is None
        return
    at, owners = np.array([3, 10, 20]), np.broadcast_to(expected, 6)
    each = [brute.mallows(RANKINGS[at[x]], 1.0, "kendall") for x in owners]
    exact = np.bincount(owners, np.array(each)[np.arange(6), brute.index_of(ROWS)], 3) - np.log(24)
    found = hierarchy.log_densities(value).eval({value: RANKINGS[at]}, mode="FAST_COMPILE")
    np.testing.assert_allclose(found, exact)


def test_a_parent_takes_only_its_own_children_and_keeps_their_distances():
    subtree = Subtree("parents", (Descendant("children", GROUP),))
    before = {"parents": RANKINGS[[3, 10, 20]], "children": ROWS}
    after = subtree.moved(before, (1,), RANKINGS[5])
    assert ((after["children"] != ROWS).any(axis=1) == (GROUP == 1)).all()
    for name in brute.DISTANCES:
        old, new = (br.distance(x["children"], x["parents"][GROUP], name) for x in (before, after))
        np.testing.assert_array_equal(old, new)
    np.testing.assert_array_equal(subtree.moved(after, (1,), RANKINGS[10])["children"], ROWS)


@pytest.mark.parametrize(("fixed", "count"), [(0, 24), (1, 6), (4, 1)])
def test_starts_cover_all_that_the_model_allows(fixed, count):
    def log_density(point):
        return 0.0 if (point["x"][:fixed] == RANKINGS[0, :fixed]).all() else -np.inf

    rng, scatter = np.random.default_rng(0), Scatter(Subtree("x"), log_density, False, [])
    starts = {tuple(scatter.start(rng, {"x": RANKINGS[0]}, 0)["x"]) for _ in range(150)}
    assert len(starts) == count
    assert scatter.has_failed == (count == 1)


def given_parent(spread, likelihoods):
    """From each child's likelihood of each of its values, that of each value of the parent."""
    return np.prod([softmax(-spread * TABLE, axis=1) @ x for x in likelihoods], axis=0)


def of_groups(theta):
    return [np.exp(-theta * TABLE[brute.index_of(ROWS[x == GROUP])].sum(axis=0)) for x in range(3)]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["one variable", "one for each", "a potential"])
def test_a_parent_that_holds_its_children_tightly(form):
    with pm.Model() as model:
        center = br.Permutation("center", 4)
        if form == "one for each":
            for at in range(3):
                own = br.Mallows(f"group_{at}", center, 8.0)
                br.Mallows(f"y_{at}", own, 0.4, observed=ROWS[at == GROUP])
        elif form == "one variable":
            br.Mallows("y", br.Mallows("x", center, 8.0, shape=(3, 4))[GROUP], 0.4, observed=ROWS)
        else:
            judges = br.Mallows.dist(br.Mallows("x", center, 8.0, shape=(3, 4))[GROUP], 0.4)
            pm.Potential("y", pm.logp(judges, ROWS))
    exact = given_parent(8.0, of_groups(0.4))
    assert_centers(sample(model, draws=600, tune=100).posterior["center"], exact / exact.sum())


@pytest.mark.slow
def test_three_levels():
    with pm.Model() as model:
        regions = br.Mallows("regions", br.Permutation("center", 4), 5.0, shape=(2, 4))
        groups = br.Mallows("groups", regions[np.array([0, 0, 1])], 1.5)
        br.Mallows("y", groups[GROUP], 1.0, observed=ROWS)
    likelihoods = of_groups(1.0)
    by_region = given_parent(1.5, likelihoods[:2]), given_parent(1.5, likelihoods[2:])
    exact, posterior = given_parent(5.0, by_region), sample(model, tune=100).posterior
    assert_centers(posterior["center"], exact / exact.sum())
    first = by_region[0] * given_parent(5.0, [given_parent(5.0, by_region[1:])])
    assert_centers(posterior["regions"][:, :, 0], first / first.sum())

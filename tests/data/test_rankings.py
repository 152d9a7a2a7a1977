import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

from bayesrank import DataError, DataWarning, Rankings, datasets

NAN = np.nan


def encode(scores):
    """SciPy's ranks of the scores that are not 0."""
    scores = np.array(scores, dtype=float)
    ranks = rankdata(np.where(scores == 0, NAN, scores), "min", axis=1, nan_policy="omit")
    return np.nan_to_num(ranks).astype(int)


tables = st.integers(2, 6).flatmap(
    lambda n: st.lists(
        st.lists(st.integers(0, n), min_size=n, max_size=n), min_size=1, max_size=8
    ).map(encode)
)


@given(tables)
def test_encoded_rows_round_trip(ranks):
    data = Rankings.from_ranks(ranks, unranked="unseen")
    assert data.ranks.tolist() == ranks.tolist()
    assert data.patterns[data.pattern_index].tolist() == ranks.tolist()
    assert data.patterns.tolist() == [list(row) for row in dict.fromkeys(map(tuple, ranks))]
    assert data.counts.tolist() == [(ranks == row).all(axis=1).sum() for row in data.patterns]
    assert pickle.loads(pickle.dumps(data)) == data


@given(tables, st.sampled_from(["min", "dense", "average"]))
def test_three_ways_to_write_ties(ranks, method):
    written = rankdata(np.where(ranks == 0, NAN, ranks), method, axis=1, nan_policy="omit")
    assert Rankings.from_ranks(written, unranked="unseen").ranks.tolist() == ranks.tolist()
    last = encode(np.where(ranks == 0, 99, ranks))
    assert Rankings.from_ranks(written, unranked="last").ranks.tolist() == last.tolist()


@given(tables, st.sampled_from(["last", "unseen"]))
def test_orderings_equal_ranks(ranks, unranked):
    lists = [[list(np.flatnonzero(row == r) + 1) for r in sorted(set(row) - {0})] for row in ranks]
    data = Rankings.from_orderings(lists, items=range(1, ranks.shape[1] + 1), unranked=unranked)
    assert data == Rankings.from_ranks(np.where(ranks == 0, NAN, ranks), unranked=unranked)


@given(tables, st.randoms(use_true_random=False))
def test_select_ranks_again(ranks, random):
    n_items = ranks.shape[1]
    columns = random.sample(range(n_items), random.randint(2, n_items))
    names = [str(column + 1) for column in columns]
    selected = Rankings.from_ranks(ranks, unranked="unseen").select(names)
    assert selected == Rankings.from_ranks(encode(ranks[:, columns]), names, unranked="unseen")


@given(tables)
def test_describe_equals_pandas(ranks):
    counts = np.arange(len(ranks)) + 1
    described = Rankings.from_ranks(ranks, counts=counts, unranked="unseen").describe()
    frame = pd.DataFrame(np.repeat(ranks, counts, axis=0)).replace(0, NAN)
    midranks = frame.rank(axis=1)
    np.testing.assert_allclose(described["mean_rank"], midranks.mean())
    np.testing.assert_allclose(described["sd_rank"], midranks.std(), atol=1e-6)
    assert described["first_places"].tolist() == (midranks == 1).sum().tolist()
    assert described["times_seen"].tolist() == frame.count().tolist()
    n_items = ranks.shape[1]
    left = (frame.rank(axis=1, method="max") == n_items) & (frame < n_items)
    assert described["times_ranked"].tolist() == (frame.count() - left.sum()).tolist()


def test_kinds():
    rows = [[1, 2, 3, 4], [1, 2, 3, NAN], [2, 1, 3, 3], [1, 1, 3, 3], [1, 2, 0, 3], [0, 0, 0, 0]]
    data = Rankings.from_ranks(rows, counts=[1, 2, 4, 8, 16, 32], unranked="last")
    assert data.kinds == {"complete": 3, "top-k": 4, "tied": 8, "subset": 48}
    assert repr(data).startswith(
        "Rankings: 63 judges, 4 items (3 complete, 4 top-k, 8 tied, 48 sub"
    )


def test_an_ordering_is_the_inverse_of_its_ranks():
    data = Rankings.from_orderings([["item 10", "item 1", "item 2"]])
    assert data.items == ("item 1", "item 2", "item 10")
    assert data.ranks.tolist() == [[2, 3, 1]]


def test_padded_orderings():
    padded = pd.DataFrame([[3, 1, 2], [2, NAN, NAN]])
    assert Rankings.from_orderings(padded, unranked="last").ranks.tolist() == [[2, 3, 1], [2, 1, 2]]


def test_counts_are_a_compression():
    counted = Rankings.from_ranks([[1, 2], [1, 1], [2, 1], [1, 2]], counts=[2, 0, 1, 1])
    expanded = Rankings.from_ranks([[1, 2], [1, 2], [2, 1], [1, 2]])
    assert counted == expanded
    assert hash(counted) == hash(expanded)
    assert len(counted) == counted.n_judges == 4
    assert counted != Rankings.from_ranks([[1, 2], [2, 1], [1, 2], [1, 2]])
    assert counted != Rankings.from_ranks(expanded.ranks, items=["a", "b"])


def test_memory_follows_the_ranked_entries():
    lists = [[judge, judge + 1, judge + 2] for judge in range(4998)]
    tracemalloc.start()
    data = Rankings.from_orderings(lists, counts=[10**5] * 4998, unranked="last")
    times_ranked = data.describe()["times_ranked"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert times_ranked["7"] == 3 * 10**5
    assert peak < 10**7  # The dense patterns alone would take 200 MB.
    assert len(pickle.dumps(data)) < 300_000


def test_immutable():
    source = np.array([[1, 2, 3], [3, 1, 2]])
    data = Rankings.from_ranks(np.asfortranarray(source))
    for array in (data.ranks, data.patterns, data.counts, data.pattern_index):
        assert array.dtype == np.int64
        assert array.flags.c_contiguous
        assert not array.flags.writeable
    with pytest.raises(AttributeError, match="immutable"):
        data.items = ("a", "b", "c")
    frame = data.to_frame()
    frame.iloc[0, 0] = 9
    assert data.ranks.tolist() == source.tolist()


def test_frames_name_the_items():
    frame = pd.DataFrame({"tea": [1, None], "coffee": [2, 1]}, dtype="Int64")
    data = Rankings.from_ranks(frame, unranked="last")
    assert data.items == ("tea", "coffee")
    assert Rankings.from_ranks(data.to_frame()) == data
    swapped = Rankings.from_ranks(frame, items=["coffee", "tea"], unranked="last")
    assert swapped.ranks.tolist() == [[2, 1], [1, 2]]
    assert Rankings.from_ranks(pd.DataFrame([[1, 2]])).items == ("1", "2")


def test_masked_cells_are_blank():
    masked = np.ma.array([[1, 3, 2]], mask=[[False, True, True]])
    assert Rankings.from_ranks(masked, unranked="last").ranks.tolist() == [[1, 2, 2]]


def test_blanks_are_last_with_one_warning():
    with pytest.warns(DataWarning, match='2 of 3 judges.*unranked="unseen"') as caught:
        data = Rankings.from_ranks([[1, NAN, NAN], [NAN, 1, 2], [1, 2, 3]])
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert data.ranks.tolist() == [[1, 2, 2], [3, 1, 2], [1, 2, 3]]
    with pytest.warns(DataWarning, match="1 of 2 judges"):
        Rankings.from_orderings([["a"], ["b", "a"]])


def test_zeros_are_unseen():
    rows = [[1, 2, 0, 0], [0, 2, 0, 1], [0, 0, 0, 0]]
    assert Rankings.from_ranks(rows).ranks.tolist() == rows
    with pytest.warns(DataWarning, match="zeros are read as items the judge never saw"):
        assert Rankings.from_ranks(rows, unranked="last").ranks.tolist() == rows
    assert Rankings.from_ranks([[0, 1, 2]], unranked="unseen").ranks.tolist() == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([[0, 1, 2], [2, 0, 1]], {}, "start at 0.*Add 1"),
        ([[0, 1, NAN], [2, 0, 1]], {"unranked": "last"}, "start at 0"),
        ([[0, 0, 2], [2, 0, 1]], {}, "start at 0"),
        ([[1, 2], [1, 22]], {"items": ["a", "b"]}, "Row 2 .*column 'b'.* 22 is outside 1 to 2"),
        ([[1, -2, 3]], {}, "-2 is outside"),
        ([[1, np.inf]], {}, "inf is outside"),
        ([[4, 1, 2, NAN]], {}, "column '1': the rank 4 does not follow"),
        ([[1, 2.5, 3]], {}, "2.5 does not follow"),
        ([[1, 1, 3, 3, 4]], {}, "column '5'"),
        ([["1", "tea"]], {}, "column '2': 'tea' is not a rank"),
        ([[True, False]], {}, "True is not a rank"),
        ([[1, 2, 3], [1, 2]], {}, "Row 2 .* has 2 entries"),
        ([], {}, "empty"),
        ("ballots.csv", {}, "bayesrank.read"),
        ([[1], [1]], {}, "at least two items"),
        ([[1, 2]], {"items": ["a", "a"]}, "Duplicate item names: 'a'"),
        ([[1, 2]], {"items": ["a", "b", "c"]}, "3 names.*2 columns"),
        (pd.DataFrame({"a": [1], "b": [2]}), {"items": ["b", "c"]}, "also 'c'"),
        ([[1, 2]], {"counts": [-1]}, "-1 is negative"),
        ([[1, 2]], {"counts": [1.5]}, "1.5 is fractional"),
        ([[1, 2]], {"counts": [0]}, "add up to 0"),
        ([[1, 2]], {"counts": [1, 2]}, "one count per row"),
        ([[1, 2]], {"unranked": "first"}, '"last" or "unseen"'),
    ],
)
def test_bad_ranks(table, options, message):
    with pytest.raises(DataError, match=message):
        Rankings.from_ranks(table, **options)


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ([["tea"], ["tea", "cofee"]], "Row 2 .*position 2: 'cofee'.*Did you mean 'coffee'"),
        ([["tea", ["coffee", "tea"]]], "'tea' is repeated, at positions 1 and 3"),
        ([[None, "tea"]], "position 1 is blank"),
        ([[["tea", ["coffee"]]]], "flat list"),
        (["tea", "coffee"], "one list per judge"),
        ([{"tea", "coffee"}], "not a list of items"),
        ([], "no rankings"),
    ],
)
def test_bad_orderings(lists, message):
    with pytest.raises(DataError, match=message):
        Rankings.from_orderings(lists, items=["tea", "coffee"])


def test_take_keeps_judges_with_their_covariates():
    data = datasets.load("sutton")
    some = data.take([26, 0, 0])
    np.testing.assert_array_equal(some.ranks, data.ranks[[26, 0, 0]])
    assert some.covariates["group"].tolist() == ["black", "white", "white"]
    assert data.take(np.ones(27, bool)) == data
    with pytest.raises(DataError, match="at least one judge"):
        data.take(np.zeros(27, bool))


def test_select_refuses_unknown_items():
    with pytest.raises(DataError, match="Unknown items: 'x'"):
        Rankings.from_ranks([[1, 2, 3]]).select(["1", "x"])


def test_the_constructor_points_to_the_class_methods():
    with pytest.raises(TypeError, match="from_ranks"):
        Rankings([[1, 2]])


def test_html_escapes_names():
    html = Rankings.from_ranks([[1, 2]], items=["<b>tea</b>", "a & b"])._repr_html_()
    assert "&lt;b&gt;tea" in html
    assert "<b>" not in html

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import rankdata

from bayesrank import DataError, DataWarning, RankedSetSample, Rankings, datasets, read

FRAMES = pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame])


def long_of(lines):
    rows = [line.split() for line in lines.split(" / ")]
    return pd.DataFrame(rows, columns=["judge", "item", "rank"]).astype({"rank": float})


@pytest.mark.parametrize("style", ["min", "dense", "average"])
@pytest.mark.parametrize("unranked", ["last", "unseen"])
def test_long_rows_equal_the_wide_table(tmp_path, style, unranked):
    rng = np.random.default_rng(0)
    keys = np.where(rng.random((40, 6)) < 0.3, np.nan, rng.integers(4, size=(40, 6)))
    wide = pd.DataFrame(rankdata(keys, style, axis=1, nan_policy="omit"), columns=list("abcdef"))
    melted = wide.reset_index(names="judge").melt("judge", var_name="item", value_name="rank")
    expected = Rankings.from_ranks(wide, unranked=unranked)
    for frame in (melted, melted.dropna().sort_values("judge")):
        assert Rankings.from_long(frame, unranked=unranked) == expected
        frame.to_csv(tmp_path / "long.csv", index=False)
        assert read(tmp_path / "long.csv", unranked=unranked) == expected


@FRAMES
def test_constant_columns_become_covariates(make):
    rows = {"race": [9, 9, 4, 4], "car": ["NA", "b", "c", "b"], "place": [2, 1, 1, 2]}
    rows |= {"wet": [True, True, False, False], "km": [None, 5.0, 7.0, 7.0], "laps": [1, 2, 3, 3]}
    data = Rankings.from_long(make(rows), judge="race", item="car", rank="place")
    assert (data.items, data.ranks.tolist()) == (("b", "c", "NA"), [[1, 0, 2], [2, 1, 0]])
    assert data.covariates.to_dict("list") == {"wet": [True, False], "km": [5.0, 7.0]}
    assert "'laps'" in data.source


def test_several_columns_may_identify_a_ranking():
    frame = long_of("j a 1 / j b 2 / j c 1 / j d 2").assign(round=[1, 1, 2, 2])
    with pytest.warns(DataWarning, match="each value of 'round'"):
        Rankings.from_long(frame)
    data = Rankings.from_long(frame, judge=["judge", "round"])
    assert data.ranks.tolist() == [[1, 2, 0, 0], [0, 0, 1, 2]]
    assert data.covariates["round"].tolist() == [1, 2]


def test_gaps_keep_their_order_with_a_warning():
    with pytest.warns(DataWarning, match="Row 2 .*the rank 7 does not follow"):
        assert Rankings.from_long(long_of("j a 1 / j b 7 / j c 2")).ranks.tolist() == [[1, 3, 2]]


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ("j a 0 / j b 1 / k a 1 / k b 0", {}, "start at 0.*Add 1"),
        ("j a 1 / j b 2 / j a 3", {}, r"Row 3 .*'a' is repeated.*row 1"),
        ("j a 1 / j b -2", {}, "Row 2 .*-2 is outside"),
        ("j a 1 / j b 2.7", {}, "2.7 is no rank"),
        ("j a 1 / j b 3", {"unranked": "last"}, "without gaps"),
        ("j a 1 / j b 2", {"rank": "place"}, "no column 'place'. Set rank="),
        ("j a 1 / j b 2", {"item": "judge"}, "its own column"),
        ("j a 1 / j b 2", {"items": ["a", "c"]}, "'b' is not one of the items"),
    ],
)
def test_long_refuses(lines, options, message):
    with pytest.raises(DataError, match=message):
        Rankings.from_long(long_of(lines), **options)


@FRAMES
def test_pairs(make):
    rows = {"who": ["x", "y"], "up": [10, 2], "down": [2, 3], "n": [2, 1]}
    data = Rankings.from_pairs(make(rows), winner="up", loser="down", count="n")
    assert data.items == ("2", "3", "10")
    assert data.ranks.tolist() == [[2, 0, 1], [2, 0, 1], [1, 2, 0]]
    assert data.covariates["who"].tolist() == ["x", "x", "y"]


@pytest.mark.parametrize(
    ("loser", "message"), [("a", "Row 2 .*'a' is compared with itself"), (None, "Row 2 .*blank")]
)
def test_pairs_refuses(loser, message):
    with pytest.raises(DataError, match=message):
        Rankings.from_pairs({"winner": ["a", "a"], "loser": ["b", loser]})


@FRAMES
def test_scores(make):
    table = make({"a": [7.5, 0.0], "b": [9.0, None], "c": [7.5, -np.inf]})
    assert Rankings.from_scores(table).to_frame().to_dict("list") == {
        "a": [2, 1],
        "b": [1, 0],
        "c": [2, 2],
    }
    assert Rankings.from_scores(table, higher_is_better=False).ranks.tolist() == [
        [1, 3, 1],
        [2, 0, 1],
    ]


def test_polars_wherever_pandas_is_taken():
    expected = Rankings.from_ranks([[2, 1, 3], [1, 2, 2]], items=list("abc"))
    ranks = pl.LazyFrame({"a": [2, 1], "b": [1, None], "c": [3, None]})
    assert Rankings.from_ranks(ranks, unranked="last", counts=pl.Series([1, 1])) == expected
    lists = pl.Series("order", [["b", "a", "c"], ["a"]])
    positions = pl.DataFrame({"1st": ["b", "a"], "2nd": ["a", None], "3rd": ["c", None]})
    for orderings in (lists, lists.to_frame(), positions, positions.cast(pl.Categorical)):
        assert Rankings.from_orderings(orderings, unranked="last") == expected
    rows = {"cycle": [1, 1], "rank": [1, 2], "value": [0.5, 0.7]}
    assert RankedSetSample.from_long(pl.DataFrame(rows)) == RankedSetSample([[0.5, 0.7]])


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        ("Loser,Winner / b,a / c,b", {}),
        ("winner_name,loser_name / a,b / b,c", {}),
        ("left,right,winner / a,b,a / c,b,b", {}),
        ("model_a,model_b,winner / a,b,model_a / c,b,model_b", {}),
        ("option 1,option 2,choice / a,b,1 / c,b,2", {}),
        ("x,y / b,a / c,b", {"kind": "pairs", "columns": ["y", "x"]}),
    ],
)
def test_files_of_pairs(read_table, lines, options):
    assert read_table(lines, **options) == Rankings.from_orderings(
        [["a", "b"], ["b", "c"]], unranked="unseen"
    )


@pytest.mark.parametrize(
    "lines", ["a,b,winner / x,y,x / y,z,z / x,z,tie", "winner,loser,draw / x,y,0 / z,y,0 / x,z,1"]
)
def test_draws_are_ties(read_table, lines):
    assert read_table(lines).ranks.tolist() == [[1, 2, 0], [0, 2, 1], [1, 0, 1]]


def test_long_files_with_doubtful_roles(read_table):
    lines = "x,y,rank / 1,1,1 / 1,2,2 / 2,1,2 / 2,2,1"
    with pytest.raises(DataError, match=r"\['x', 'y', 'rank'\] or \['y', 'x', 'rank'\]"):
        read_table(lines)
    assert read_table(lines, columns=["x", "y", "rank"]).ranks.tolist() == [[1, 2], [2, 1]]
    lines = "kuka,mikä,z / p,a,1 / p,b,2 / q,a,1 / q,b,2 / r,a,2 / r,b,1"
    with pytest.raises(DataError, match='kind="long"'):
        read_table(lines)
    assert read_table(lines, kind="long").ranks.tolist() == [[1, 2], [1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("last_row", "message"),
    [
        ("k,b,22", r"row 4 \(line 5\), column 'rank': the rank 22"),
        (",b,2", r"row 4 \(line 5\), column 'judge': '' is blank"),
        ("k,a,2", "row 4 .*'a' is repeated"),
    ],
)
def test_long_files_with_faults(read_table, last_row, message):
    with pytest.raises(DataError, match=message):
        read_table(f"judge,item,rank / j,a,1 / j,b,2 / k,a,1 / {last_row}")


def test_the_public_long_tables(public_data):
    with pytest.warns(DataWarning, match="read as never seen"):
        races = read(public_data / "csv" / "nascar_2002.csv")
    expected = datasets.fetch("nascar")
    assert races.select(expected.items) == expected
    assert read(public_data / "csv" / "beach_preferences.csv") == datasets.fetch("beaches")


def test_memory_follows_the_entries(tmp_path):
    n_pairs, n_items = 10_000, 5000
    winner = np.arange(n_pairs) % n_items
    pairs = pd.DataFrame({"winner": winner, "loser": (winner * 7 + 1) % n_items})
    tracemalloc.start()
    data = Rankings.from_pairs(pairs)
    data.to_csv(tmp_path / "pairs.csv")
    data.to_preflib(tmp_path / "pairs.soi")
    back = read(tmp_path / "pairs.csv")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert back == data
    assert peak < n_pairs * n_items / 2

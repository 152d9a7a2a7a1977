import pandas as pd
import polars as pl
import pytest

from bayesrank import DataError, Rankings

DATA = Rankings.from_ranks([[1, 2], [2, 1]], counts=[2, 1])


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame, pl.LazyFrame])
def test_attaches_a_row_per_judge(make):
    data = DATA.with_covariates(make({"age": [20, 30, 40], "town": ["x", "y", "x"]}))
    assert data.ranks.tolist() == [[1, 2], [1, 2], [2, 1]]
    assert data.covariates.to_dict("list") == {"age": [20, 30, 40], "town": ["x", "y", "x"]}
    assert data.take([2]).covariates["age"].tolist() == [40]
    assert DATA.covariates is None
    assert data.with_covariates(None) == DATA


def test_adds_and_replaces_columns():
    data = DATA.with_covariates({"a": [1, 2, 3], "b": [0, 0, 0]}).with_covariates({"b": [4, 5, 6]})
    assert data.covariates.to_dict("list") == {"a": [1, 2, 3], "b": [4, 5, 6]}


def test_rows_go_by_position_unless_indexed_by_judge():
    data = DATA.with_covariates(pd.DataFrame({"a": [3, 1, 2]}, index=[2, 0, 1]))
    assert data.covariates["a"].tolist() == [3, 1, 2]
    assert data.with_covariates(data.covariates.sort_values("a")) == data


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ({"a": [1, 2]}, "2 rows, for 3 judges"),
        ([1, 2, 3], "DataFrame"),
        ({"a": [1, 2, 3], "b": [1]}, "one length"),
        (pd.DataFrame([[1, 2]] * 3, columns=["a", "a"]), "Duplicate covariate names: 'a'"),
    ],
)
def test_refuses(frame, message):
    with pytest.raises(DataError, match=message):
        DATA.with_covariates(frame)

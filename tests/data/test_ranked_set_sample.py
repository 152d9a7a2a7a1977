import pickle

import numpy as np
import pandas as pd
import pytest

from bayesrank import DataError, DataWarning, RankedSetSample


def test_is_an_immutable_value():
    source = np.array([[0.1, 0.5, 0.4], [0.2, 0.3, 0.9]])
    sample = RankedSetSample(source)
    source[0, 0] = 7
    copy = pickle.loads(pickle.dumps(sample))
    assert copy == sample != RankedSetSample(source)
    assert hash(copy) == hash(sample)
    assert not copy.measurements.flags.writeable
    assert repr(copy) == "RankedSetSample: 2 cycles, set size 3"
    with pytest.raises(AttributeError):
        sample.measurements = source


@pytest.mark.parametrize(
    ("measurements", "message"),
    [
        ([1.0, 2.0], "a row per cycle"),
        ([[1.0], [2.0]], "at least two"),
        ([[1.0, 2.0], [3.0]], "rectangular"),
        ([[1.0, 2.0], [np.inf, 3.0]], "Cycle 2, judged rank 1"),
        ([[np.nan, np.nan]], "no measurements"),
        (pd.DataFrame({"Cycle": [1], "a": [2.0], "b": [3.0]}), "'Cycle' is not a judged rank"),
        (pd.DataFrame({"Unnamed: 0": [0], "X1": [2.0], "X2": [3.0]}), "not a judged rank"),
        (pd.DataFrame({"rank2": [2.0], "rank1": [3.0]}), "in order"),
    ],
)
def test_refuses(measurements, message):
    with pytest.raises(DataError, match=message):
        RankedSetSample(measurements)


TABLE = [[0.3, 2.5, 1.5], [4.0, np.nan, 6.0]]
FILES = {
    "numbered": "X1,X2,X3\n0.3,2.5,1.5\n4,,6\n",
    "shuffled": "cycle,rank 3,rank 1,rank 2\n1,1.5,0.3,2.5\n2,6,4,NA\n",
    "european": ";1;2;3\n0;0,3;2,5;1,5\n1;4;;6\n",
    "long": "Cycle,Judged rank,cover\n1,1,0.3\n1,2,2.5\n2,3,6\n1,3,1.5\n2,1,4\n2,2,\n",
}


def read(tmp_path, text, **options):
    (tmp_path / "sample.csv").write_text(text)
    return RankedSetSample.read(tmp_path / "sample.csv", **options)


@pytest.mark.parametrize("name", FILES)
def test_reads_each_layout(tmp_path, name):
    sample = read(tmp_path, FILES[name])
    np.testing.assert_array_equal(sample.measurements, TABLE)
    assert sample.orderings.tolist() == [[1, 3, 2], [1, 3, 0]]
    assert (sample.n_cycles, sample.n_measurements, sample.groups) == (2, 5, ())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("low,high\n1,2\n", {}, "columns="),
        ("0.3,2.5,1.5\n4,5,6\n", {}, "does not say where"),
        (",cycle1,cycle2\nrank1,1,2\nrank2,3,4\n", {}, "transpose"),
        ("a,b\n1,2\n", {"columns": ["a", "b", "b"]}, "twice"),
        ("rank,a,b\n1,2,3\n2,3,4\n", {}, "value="),
        ("rank,value\n0,2\n1,3\n", {}, r"line 2\): the rank is 0.*from 1"),
        ("rank,value\n1,2\n2,<0.1\n", {}, r"line 3\), column 'value': '<0.1'"),
        ("rank,value\n1,2\n3,4\n", {"set_size": 2}, "at most the set size"),
        ("rank,value,group\n1,2,a\n2,4,\n", {}, "line 3.*group"),
        ("rank,value\n1,2\n2,4\n", {"cycle": "plot"}, "no column 'plot'"),
        ("rank,value,judge,setting\n1,2,a,b\n", {}, "group="),
    ],
)
def test_reading_names_the_doubt(tmp_path, text, options, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, text, **options)


def test_reading_says_what_it_leaves_out_or_assumes(tmp_path):
    text = "site,low,high\na,1,2\nb,4,3\n"
    with pytest.warns(DataWarning, match="'site' is not used"):
        read(tmp_path, text, columns=["low", "high"])
    grouped = read(tmp_path, text, columns=["low", "high"], group="site")
    assert grouped.select("b").measurements.tolist() == [[4, 3]]
    with pytest.warns(DataWarning, match="taken to be the largest, 3"):
        read(tmp_path, "rank,value\n1,2\n3,4\n")


def test_groups_keep_their_cycles_apart_through_long_rows():
    parts = {"b": RankedSetSample(TABLE), "a": RankedSetSample([[3, 2, 1]])}
    sample = RankedSetSample.from_groups(parts)
    assert (sample.groups, sample.n_cycles) == (("b", "a"), 3)
    assert RankedSetSample.from_long(sample.to_frame()) == sample
    assert (
        RankedSetSample.from_long(sample.to_frame().rename(columns={"group": "Setting"})) == sample
    )
    with pytest.warns(DataWarning, match=r"'site'.*group="):
        RankedSetSample.from_long(sample.to_frame().rename(columns={"group": "site"}))
    assert all(sample.select(name) == part for name, part in parts.items())


def test_cycles_are_made_up_only_with_a_warning_and_never_from_sorted_rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"rank": np.repeat([1, 2, 3], 5), "value": rng.random(15)})
    with pytest.warns(DataWarning, match="no cycles"):
        orderings = RankedSetSample.from_long(frame).orderings
    np.testing.assert_array_equal(orderings, np.argsort(frame["value"].values.reshape(3, 5).T) + 1)
    with pytest.raises(DataError, match=r"sorted by value.*population"):
        _ = RankedSetSample.from_long(frame.sort_values("value")).orderings


def test_ties_have_no_ordering():
    with pytest.raises(DataError, match=r"tied.*RSSModel"):
        _ = RankedSetSample([[1, 1, 2]]).orderings

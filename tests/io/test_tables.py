from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from bayesrank import DataError, DataWarning, read
from tests.io.tiny_tables import tiny_table


@pytest.mark.parametrize(
    ("lines", "options", "items", "ranks"),
    [
        ("V1,V2,V3 / 2,3,1", {"kind": "ranks"}, "V1 V2 V3", [[2, 3, 1]]),
        ("V1,V2,V3 / 2,3,1", {"kind": "orderings"}, "1 2 3", [[3, 1, 2]]),
        ("1st,2nd / 2,1.0 / 1,2.0", {"kind": "orderings"}, "1 2", [[2, 1], [1, 2]]),
        ("first,second,third / b,c,a", {}, "a b c", [[3, 1, 2]]),
        ("choice 2,choice 1 / a,b", {}, "a b", [[2, 1]]),
        ("V1,V2 / a,b / b,a", {}, "a b", [[1, 2], [2, 1]]),
        ("best,worst / a,b / b,a", {"kind": "orderings"}, "a b", [[1, 2], [2, 1]]),
        ("x,y / a,b", {"columns": ["y", "x"]}, "a b", [[2, 1]]),
        ("1st,2nd / NA,EU / EU,NA", {}, "EU NA", [[2, 1], [1, 2]]),
        ("1st,2nd / EU,NA", {}, "EU NA", [[1, 2]]),
        ("1st,2nd / a,b / c", {"unranked": "unseen"}, "a b c", [[1, 2, 0], [0, 0, 1]]),
        ("a,b,c,d / 1,2,2,4 / 1,2,2,3 / 1,2.5,2.5,4", {}, "a b c d", [[1, 2, 2, 4]] * 3),
        ("a,b,c / 1,1,2 / 1,3,2 / 3,1,2", {}, "a b c", [[1, 1, 3], [1, 3, 2], [3, 1, 2]]),
        ("a,b,c / 1,2,0 / 0,0,0", {}, "a b c", [[1, 2, 0], [0, 0, 0]]),
        ("a,b,c / 1,, / 2,1,", {"unranked": "last"}, "a b c", [[1, 2, 2], [2, 1, 3]]),
        ("a,b,n / 2,1,2", {"count": "n"}, "a b", [[2, 1], [2, 1]]),
        ("earl,count / 2,1", {"columns": ["earl", "count"]}, "earl count", [[2, 1]]),
        ("1,2 / 2,1", {"kind": "ranks", "columns": ["1", "2"]}, "1 2", [[2, 1]]),
        ("a,b;c,d / 2;1", {}, "a,b c,d", [[2, 1]]),
        ("Product,Price,Place / 1,2,3 / 3,1,2", {}, None, [[1, 2, 3], [3, 1, 2]]),
        ("Q [Nafasi 1],Q [Nafasi 2] / 10,20 / 20,10", {}, "10 20", [[1, 2], [2, 1]]),
        ("Survey / a,b / 1,2", {}, "a b", [[1, 2]]),
        ("a,b / 1st,2nd / 2nd,1st", {}, "a b", [[1, 2], [2, 1]]),
        ("a,b / first,second / second,first", {}, "a b", [[1, 2], [2, 1]]),
        (
            "a,b,c / 1 (best),2,3 (worst) / 2,3 (worst),1 (best)",
            {},
            "a b c",
            [[1, 2, 3], [2, 3, 1]],
        ),
        ("a,b,c / -99,1,2 / 1,-,2", {"unranked": "unseen"}, "a b c", [[0, 1, 2], [1, 0, 2]]),
        ("Erste Wahl,Zweite Wahl / b,a", {}, "a b", [[2, 1]]),
        ("1er choix,2e choix / b,a", {}, "a b", [[2, 1]]),
        ("第一希望,第二希望 / b,a", {}, "a b", [[2, 1]]),
        ("Q [Rank 1],Q [Rank 2],Q [Rank 3] / 2,3,1", {}, "1 2 3", [[3, 1, 2]]),
        ("Q [1],Q [2],Q [3] / 2nd,3rd,1st", {}, "1 2 3", [[2, 3, 1]]),
        ("Q [a]],Q [[b],Q [c[d]] / 2,3,1", {}, "a] [b c[d]", [[2, 3, 1]]),
        ("Q [a],Q [b] / 2,1", {"columns": ["Q [a]", "Q [b]"], "kind": "ranks"}, None, [[2, 1]]),
        ("Q [a],Q [b] / 2,1", {"columns": ["b", "A"]}, "b a", [[1, 2]]),
        (
            "t[hot],t[iced],c[hot],c[iced] / 1,3,2,4 / 4,2,3,1",
            {},
            None,
            [[1, 3, 2, 4], [4, 2, 3, 1]],
        ),
        ("First,Second,Economy / 2,3,1 / 1,3,2", {}, None, [[2, 3, 1], [1, 3, 2]]),
        ("1st,2nd / a,A / A,a", {}, "A a", [[2, 1], [1, 2]]),
        ("1st,2nd / B,a", {"items": ["c", "b", "a"], "unranked": "last"}, "c b a", [[3, 1, 2]]),
        (
            "1st;2nd / Li, A / Wu, B / Li, A;Wu, B",
            {"unranked": "last"},
            "",
            [[1, 2], [2, 1], [1, 2]],
        ),
    ],
)
def test_reads(read_table, lines, options, items, ranks):
    data = read_table(lines, **options)
    header = lines.partition(" / ")[0].split(",")
    assert data.items == tuple(header if items is None else items.split() or ["Li, A", "Wu, B"])
    assert data.ranks.tolist() == ranks
    assert data.covariates is None


def test_covariates_follow_their_judges(read_table):
    lines = (
        "id,a,b,c,owns,age,zip,count / 1,1,2,3,0,30.5,007,2 / 2,,,,1,41,100,3 / "
        "3,3,2,1,1,50,200,0 / 4,2,3,1,1,,,1"
    )
    with pytest.warns(DataWarning, match="3 of 6 judges ranked nothing.*line 3"):
        data = read_table(lines)
    assert data.ranks.tolist() == [[1, 2, 3], [1, 2, 3], [2, 3, 1]]
    expected = {
        "id": [1, 1, 4],
        "owns": [0, 0, 1],
        "age": [30.5, 30.5, np.nan],
        "zip": ["007", "007", None],
    }
    pd.testing.assert_frame_equal(data.covariates, pd.DataFrame(expected), check_names=False)
    assert data.select(["c", "a"]).covariates.equals(data.covariates)
    assert data != read_table("a,b,c / 1,2,3 / 1,2,3 / 2,3,1")
    copy = data.covariates
    copy.loc[0, "id"] = 99
    assert data.covariates.loc[0, "id"] == 1


def test_a_rating_beside_dense_ties(read_table):
    lines = "a,b,c,mood / 1,1,2,2 / 3,1,2,1 / 1,3,2,2"
    with pytest.warns(DataWarning, match="'mood' is read as an item"):
        read_table(lines)
    assert list(read_table(lines, columns=["a", "b", "c"]).covariates) == ["mood"]


def test_a_rating_that_breaks_many_rankings_is_a_covariate(read_table):
    data = read_table("a,b,c,zz" + " / 1,2,3,2 / 3,1,2,3 / 2,1,3,1" * 3)
    assert (data.items, list(data.covariates)) == (("a", "b", "c"), ["zz"])


def test_no_tiny_table_is_misread_in_silence_unless_it_is_also_a_valid_ranking(tmp_path):
    path, n_right = tmp_path / "tiny.csv", 0
    for table in map(tiny_table, range(400)):
        path.write_text(table.text)
        with suppress(DataError, DataWarning):
            data = read(path, unranked=table.unranked)
            is_right = (list(data.items), data.ranks.tolist()) == (table.items, table.ranks)
            assert is_right or table.is_also_a_ranking, table.text
            n_right += is_right
    assert n_right > 150


def test_names_that_differ_in_case_are_one_item(read_table):
    with pytest.warns(DataWarning, match="'TEA' is read as 'tea'"):
        data = read_table("1st,2nd / tea,milk / milk,TEA / tea,milk")
    assert (data.items, data.ranks.tolist()) == (("milk", "tea"), [[2, 1], [1, 2], [2, 1]])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("id,a,b / x,1,2 / y,2,1 / Total,3,3", "line 4: 'Total' looks like a total"),
        ("1st,2nd / a,b / b,a /  / Source: our survey", "line 5: 'Source: our survey'"),
    ],
)
def test_a_footer_is_no_judge(read_table, lines, message):
    with pytest.warns(DataWarning, match=message):
        assert read_table(lines).ranks.tolist() == [[1, 2], [2, 1]]


def test_an_empty_text_field_is_no_item(read_table):
    data = read_table("a,b,c,Comments / 1,2,3, / ,1,,", unranked="last")
    assert (data.items, list(data.covariates)) == (("a", "b", "c"), ["Comments"])


def test_a_likely_slip_in_a_name_is_reported(read_table):
    with pytest.warns(DataWarning, match="'Batery' .* slip for 'Battery'"):
        read_table("1st,2nd" + " / Battery,Price" * 4 + " / Price,Batery", unranked="last")


def test_row_labels_are_no_item(read_table):
    data = read_table('"","a","b" / "1",1,2 / "2",2,1')
    assert (data.items, list(data.covariates)) == (("a", "b"), ["row"])


@pytest.mark.parametrize("padding", ["NA", "0"])
def test_padded_orderings(read_table, padding):
    with pytest.warns(DataWarning, match="unused position"):
        data = read_table(f"1st,2nd / 2,1 / 1,{padding}", kind="orderings", unranked="last")
    assert data.ranks.tolist() == [[2, 1], [1, 2]]


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ("rank1,rank2,rank3 / 2,3,1", {}, "kind="),
        ("Q3_1,Q3_2,Q3_4 / 2,3,1", {}, "kind="),
        ("1,2,3 / 2,3,1", {}, "kind="),
        ("2,1,3 / 2,3,1", {"kind": "ranks"}, "not a header"),
        ("a,b,c / b,c,a", {"kind": "orderings"}, "not a header"),
        ("best,worst / a,b / b,a", {}, 'kind="orderings"'),
        ("a,b,c,mood / 1,2,3,2 / 3,1,2,3 / 2,1,3,1", {}, "includes 'mood'.*columns="),
        ("a,b,c,d,e,f / 1,2,3,3,1,2 / 2,3,1,1,2,3", {}, "includes 'd', 'e', 'f'"),
        ("a,b,c / 1,2,3 / 2,1,33 / 2,1,3", {}, "row 2 .*column 'c'.* 33"),
        ("a,b,zz / 1,2, / 2,1,", {}, "includes 'zz'"),
        ("judge,item,score / 1,1,2 / 1,2,1 / 2,1,1 / 2,2,2", {}, 'kind="long"'),
        ("a,b / 1,2 / 2,1 /  / x,y,z / 2,1,3", {}, "has 3 cells"),
        ("a,b,freq / 1,2,40 / 2,1,7", {}, "count='freq'"),
        ("a,b,n / 1,2,1 / 2,1,2", {}, "count='n'"),
        ("1st,2nd,last / a,b,c / c,a,b", {}, "'last' are the positions"),
        ("rank1,rank3 / a,b / b,a", {}, "in which order"),
        ("x1,x2,y1,y2 / a,b,c,d / b,a,d,c", {}, "more than one ranking"),
        ("a,b,job1,job2 / 1,2,x,y / 2,1,y,x", {}, "more than one ranking"),
        ("1st,2nd / 1st,2nd / 2nd,1st", {"columns": ["1st", "2nd"]}, "looks like a rank"),
        ("Q [a],Q [b] / 1 (worst),2 (best)", {}, "1 is the worst"),
        ("Q [1],Q [2],Q [3] / 2,3,1", {}, "kind="),
        ("item,ann,bo / x,1,2 / y,2,1", {}, "Transpose"),
        ("team 1,team 2,goals / a,b,3 / b,a,7", {}, 'kind="pairs"'),
        ("Q [best],Q [worst] / a,b / b,c / c,", {}, "in which order"),
        ("Q [a],Q [b],c / 1,2,3 / 2,1,3", {}, "includes 'c'"),
        ("who,,note / p1,a > b,x / p2,b > a,y", {}, "column 2 has no name"),
        ("p1,a > b / p2,b > a / p3,a > b", {}, "not a header"),
        ("tea,milk,tea,age / 1,2,3,40", {}, "duplicate column names: 'tea'"),
        ("1st,2nd / tea,milk / tae,milk", {"items": ["tea", "milk"]}, "Did you mean 'tea'"),
        ("1st,2nd / a,b / a,a", {}, "row 2 .*'a' is repeated"),
        ("id,a,b / x,, /  / y,1,2 / z,1,5", {}, r"row 3 \(line 5\), column 'b'"),
        ("a,b / 1,2 / 2,x", {}, "column 'b': 'x' is not a rank"),
        ("a,b,c / 1,2,3 / 2,1", {}, "row 2 .* has 2 cells"),
        ("a,b / 1,2 / 2,1,3", {}, "row 2 .* has 3 cells"),
        ("a,a / 1,2", {}, "duplicate column names: 'a'"),
        ("a,b,count / 1,2,1.000", {}, "'1.000' is not a count"),
        ('a,b,count / 1,2,"1,000"', {}, "'1,000' is not a count"),
        ("a,b,count / 1,2,2.5", {}, "fractional"),
        ("a,b / 1,2", {"columns": ["a", "z"]}, "'z', which is not a column"),
        ("a,b / 1,2", {"count": "z"}, "count= names 'z'"),
    ],
)
def test_refuses(read_table, lines, options, message):
    with pytest.raises(DataError, match=f"table.csv.*{message}"):
        read_table(lines, **options)


def test_every_wide_public_table_reads(public_data):
    long = {"beach_preferences.csv", "nascar_2002.csv"}
    paths = [path for path in (public_data / "csv").glob("*.csv") if path.name not in long]
    assert paths
    for path in paths:
        data = read(path, unranked="last")
        frame = pd.read_csv(path)
        counts = frame.pop("count") if "count" in frame else 1
        items = frame.iloc[:, :6] if path.name == "gaming.csv" else frame
        expected = items.rank(axis=1, method="min", na_option="bottom").to_numpy()
        assert data.items == tuple(items.columns)
        np.testing.assert_array_equal(data.ranks, np.repeat(expected, counts, axis=0))

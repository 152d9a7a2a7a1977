import dataclasses

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayesrank as br
from bayesrank.terms.formula_terms import Terms

FRAME = pd.DataFrame(
    {
        "age": [20, 35, 41, 28, 52, 33, 60, 47],
        "hours a week": [1.0, 0.0, 2.5, 4.0, 0.5, 7.0, 3.0, 1.5],
        "town": list("abcabcab"),
        "year": [2001, 2002] * 4,
        "is_new": [True, True, False, True, False, False, False, True],
    }
)
DATA = br.Rankings.from_ranks([[1, 2, 3], [3, 1, 2]] * 4, items=list("xyz")).with_covariates(FRAME)
PRICES = pd.DataFrame({"price": [1.0, 4.0, 2.0]}, index=list("xyz"))


def build(formula, **columns):
    data = DATA.with_covariates(columns) if columns else DATA
    return br.PlackettLuceModel(covariates=formula).build(data)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("age + `hours a week`", {"age": FRAME["age"], "hours a week": FRAME["hours a week"]}),
        ("~ np.log1p(`hours a week`)", {"np.log1p(`hours a week`)": np.log1p(FRAME.iloc[:, 1])}),
        ("I(age ** 12)", {"I(age ** 12)": FRAME["age"] ** 12.0}),
        ("town", {"town[T.b]": FRAME["town"] == "b", "town[T.c]": FRAME["town"] == "c"}),
        ("C(year)", {"C(year)[T.2002]": FRAME["year"] == 2002}),
        ("I(town == 'b')", {"I(town == 'b')": FRAME["town"] == "b"}),
        (
            "is_new + is_new:age",
            {"is_new": FRAME["is_new"], "is_new:age": FRAME["is_new"] * FRAME["age"]},
        ),
        ("scale(age)", {"scale(age)": FRAME["age"] / FRAME["age"].std()}),
    ],
)
def test_terms_have_their_names_and_values(formula, expected):
    terms, expected = (
        Terms("covariates", formula, FRAME, "judge"),
        pd.DataFrame(expected, dtype=float),
    )
    assert terms.names == tuple(expected)
    np.testing.assert_allclose(terms.centered, expected - expected.mean(), atol=1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        "scale(`hours a week`) * is_new",
        "poly(age, 2) + center(year)",
        "bs(age, df=4)",
        "C(town, contr.treatment('c')) + C(year, contr.sum)",
    ],
)
def test_new_rows_are_coded_as_the_first_were(formula):
    terms = Terms("covariates", formula, FRAME, "judge")
    for rows in ([2], [5, 0]):
        np.testing.assert_allclose(
            terms.centered_at(FRAME.iloc[rows]), terms.centered[rows], atol=1e-12
        )


@pytest.mark.parametrize(
    "formula",
    [
        "open('notes.txt')",
        "I(age.__class__)",
        "I(age.mean())",
        "np.load('a.npy')",
        "np.log.reduce(age)",
        "I([x for x in age])",
        "I((lambda: age)())",
        "I(age[0])",
        "{__builtins__}",
        "I(f'{age}')",
        "center(age, _state=age)",
        "center(age, **age)",
        "center(age == 'a\") or (\"')",
        "I(age + 9 ** 9 ** 9)",
        "I('a' * 99)",
        "(age + year + town) ** 999",
        "poly(age, 999999)",
        "bs(age, df=999 * 999)",
        "y ~ age",
        "age + (1 | town)",
        "0 + age",
        "age +",
        ".",
        "1",
        "",
    ],
)
def test_a_formula_is_refused_unless_it_is_known_to_be_harmless(formula):
    with pytest.raises(ValueError, match=r"covariates=.* cannot be used"):
        br.ThurstoneModel(covariates=formula)
    with pytest.raises(ValueError, match=r"item_formula=.* cannot be used"):
        br.PlackettLuceModel(item_covariates=PRICES, item_formula=formula)


@pytest.mark.parametrize(
    ("formula", "columns", "message"),
    [
        ("FRAME", {}, "needs 'FRAME', but the columns are 'age'"),
        ("I(len)", {}, "needs 'len'"),
        (
            "x",
            {"x": [1, 2, None, 4, 5, 6, None, 8]},
            "'x' is missing for 2 of 8 judges, first in row 3",
        ),
        ("x", {"x": [*"abababa", None]}, "'x' is missing for 1 of 8"),
        ("x", {"x": [np.inf, *range(7)]}, "'x' is not a finite number"),
        ("log(`hours a week`)", {}, "not a finite number for 1 of 8 judges, first in row 2"),
        ("age + x", {"x": [0.1] * 8}, "'x' is constant"),
        ("age + x", {"x": ["a"] * 8}, "'x' is constant"),
        ("age + town + x", {"x": 2024 - FRAME["age"]}, "'x' is collinear with 'age' among"),
        ("age + x", {"x": list("abcdefgh")}, "is collinear with"),
        ("x", {"x": [*"1234567", "n/a"]}, "looks like numbers, but is text, such as 'n/a'"),
        ("x", {"x": pd.date_range("2020", periods=8)}, "holds times"),
        ("log(town)", {}, "cannot be worked out"),
    ],
)
def test_covariates_that_cannot_be_used_are_named(formula, columns, message):
    with pytest.raises(br.DataError, match=message):
        build(formula, **columns)


@pytest.mark.parametrize(
    ("formula", "row", "message"),
    [
        ("town", {"town": "d"}, "has the level 'd' here, but the fit knows only 'a', 'b', 'c'"),
        ("C(year)", {"year": 2003}, "has the level '2003'"),
        ("C(age // 20)", {"age": 99}, "gives the levels .*4.* which the model does not have"),
        ("age", {"age": "old"}, "was a number in the fit"),
        ("age", {"town": "a"}, "needs 'age'"),
        ("bs(age, df=4)", {"age": 99}, "cannot be worked out"),
    ],
)
def test_new_rows_that_cannot_be_coded_are_named(formula, row, message):
    with pytest.raises(br.DataError, match=message):
        Terms("covariates", formula, FRAME, "judge").centered_at(pd.DataFrame([row]))


OWN = {"own_x": FRAME["age"], "own_y": FRAME["age"], "own_z": FRAME["age"]}


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"group": "country"}, {}, "group needs 'country'"),
        ({"group": "g"}, {"g": [1] * 8}, "no groups to pool"),
        ({"group": "g"}, {"g": [*"abababa", None]}, "'g' is missing"),
        ({"item_covariates": PRICES[:2]}, {}, "no row for 'z'"),
        ({"item_covariates": PRICES.replace(4.0, np.nan)}, {}, "1 of 3 items, first for 'y'"),
        ({"item_covariates": PRICES * 0}, {}, "the same for every item"),
        ({"item_covariates": PRICES, "item_formula": "size"}, {}, "item_formula needs 'size'"),
        ({"judge_item_covariates": "own"}, {}, "needs 'own_x', 'own_y', 'own_z'"),
        ({"judge_item_covariates": "own"}, OWN, "varies only by judge"),
        ({"judge_item_covariates": "own"}, OWN | {"own_y": [np.nan] * 8}, "'own_y' is missing"),
        ({"covariates": "age", "effect": pm.Normal.dist(0, [1, 1])}, {}, r"terms are \['age'\]"),
        ({"covariates": "age", "effect": {"year": [1, 2, 3]}}, {}, "must name the terms"),
    ],
)
def test_options_that_do_not_suit_the_data_are_named(options, columns, message):
    with pytest.raises(br.DataError, match=message):
        br.PlackettLuceModel(**options).fit(DATA.with_covariates(columns) if columns else DATA)


def test_rankings_without_covariates_are_told_how_to_get_them():
    with pytest.raises(br.DataError, match="with_covariates"):
        br.ThurstoneModel(covariates="age").fit(DATA.with_covariates(None))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "age", "equal": [("x", "y")]}, "equal cannot"),
        ({"covariates": ["age"]}, "is a formula"),
        ({"covariates": "age", "effect": 1.0}, "dict by term"),
        ({"covariates": "age", "method": "taylor"}, "only near equal utilities"),
        ({"effect": pm.Normal.dist()}, "no use without covariates="),
        ({"group": "town", "group_spread": -1}, "positive"),
        ({"item_covariates": {"price": [1, 2]}}, "DataFrame"),
        ({"item_covariates": pd.concat([PRICES, PRICES])}, "more than one row for 'x'"),
        ({"item_covariates": PRICES, "utility": [1, 2, 3]}, "leave utility out"),
    ],
)
def test_options_that_do_not_go_together_are_refused_at_once(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        br.ThurstoneModel(**options)


@pytest.mark.parametrize("kind", [br.PlackettLuceModel, br.ThurstoneModel])
def test_a_family_with_a_table_is_still_a_value(kind):
    table = PRICES.assign(unused=[np.nan, 1, 2])
    family, twin = kind(item_covariates=table), kind(item_covariates=table.copy())
    table.iloc[0, 0] = 9.0
    assert family == twin == dataclasses.replace(family)
    assert len({family, twin, kind(item_covariates=table), kind()}) == 3
    assert "price" in repr(family)
    assert "\n" not in repr(family)
    assert br.PlackettLuceModel() != br.ThurstoneModel()

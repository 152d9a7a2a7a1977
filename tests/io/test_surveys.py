import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

from bayesrank import DataError, DataWarning, read
from tests.io import survey_files

EXPORTS = Path(__file__).parent / "exports"
AGES = [26, 33, 40, 47, 21, 28, 35, 42, 49, 56, 23]


def read_with_warnings(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read(path, **options), [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("name", "source", "has_ages"),
    [
        ("cast_vote_record.csv", "cast vote record", False),
        ("google_forms.csv", "per item for 'What matters most in a phone?'", True),
        ("google_forms_by_position.csv", "per position", True),
        ("limesurvey.csv", "per position", False),
        ("long.csv", "long table", False),
        ("microsoft_forms.xlsx", "whole ordering in each cell", True),
        ("qualtrics.csv", "Qualtrics", True),
        ("spreadsheet_european.csv", "line 3; the encoding is taken to be cp1252", False),
        ("surveymonkey.csv", "SurveyMonkey", True),
        ("typed_lists.csv", "whole ordering in each cell", False),
    ],
)
def test_samples(name, source, has_ages):
    data, messages = read_with_warnings(EXPORTS / "readable" / name, unranked="last")
    expected = pd.read_csv(EXPORTS / "expected.csv")
    assert set(data.items) == set(expected.columns)
    ranks = data.select(expected.columns).ranks.tolist()
    assert sorted(ranks) == sorted(expected.to_numpy().tolist())
    assert source in data.source
    assert data.source in repr(data)
    if name != "long.csv":
        assert ranks == expected.to_numpy().tolist()
        assert "1 of 12 judges ranked nothing" in messages.pop()
    rules = ["a skipped rank", "a repeated name", "an overvote"] * name.startswith("cast")
    for rule, message in zip(rules, messages, strict=True):
        assert f"1 of 12 ballots had {rule}" in message
    if has_ages:
        assert data.covariates["Your age"].tolist() == AGES


@pytest.mark.parametrize("layout", survey_files.LAYOUTS)
def test_each_kind_with_other_questions_names_and_ways_to_save(tmp_path, layout):
    path = tmp_path / "export"
    for seed in range(20):
        answers = survey_files.make_answers(seed, n_judges=20)
        path.write_bytes(survey_files.saved(layout(answers), answers))
        data, messages = read_with_warnings(path, unranked="last")
        assert data.to_frame().to_dict("records") == answers.expected()
        ages = zip(answers.covariates["Your age"], answers.orderings, strict=True)
        assert data.covariates["Your age"].tolist() == [age for age, chosen in ages if chosen]
        assert all("ranked nothing" in message for message in messages)


def qualtrics_of(columns, rows):
    ids = [json.dumps({"ImportId": code.replace("Q", "QID")}) for code in columns]
    return survey_files.as_text([list(columns), list(columns.values()), ids, *rows])


TWO_QUESTIONS = [
    "Drinks [a],Drinks [b],Snacks [x],Snacks [y] / 1,2,2,1 / 2,1,2,1",
    "id,Drinks,,Snacks, / ,a,b,x,y / 7,1,2,2,1 / 8,2,1,2,1",
    "Drinks,Drinks,Snacks,Snacks / a,b,x,y / 1,2,2,1 / 2,1,2,1",
    "Drinks,Snacks / a > b,y > x / b > a,y > x",
    "Drinks 1,Drinks 2,Snacks 1,Snacks 2 / a,b,y,x / b,a,x,y",
    "Drinks [a],Drinks [b],Snacks / 1,2,y > x / 2,1,y > x",
    "who,topic,item,rank / 1,Drinks,a,1 / 1,Drinks,b,2 / 1,Snacks,y,1 / 1,Snacks,x,2 / "
    "2,Drinks,a,2 / 2,Drinks,b,1",
    qualtrics_of(
        {"Q1_1": "Drinks - a", "Q1_2": "Drinks - b", "Q2_1": "Snacks - x", "Q2_5": "Snacks - y"},
        [[1, 2, 2, 1], [2, 1, 2, 1]],
    ),
]


@pytest.mark.parametrize("lines", TWO_QUESTIONS)
def test_two_questions_need_a_choice(read_table, lines):
    with pytest.raises(DataError, match=r"'Drinks', 'Snacks'.*question="):
        read_table(lines)
    drinks = read_table(lines, question="Drinks")
    assert (drinks.items, drinks.ranks.tolist()) == (("a", "b"), [[1, 2], [2, 1]])
    snacks = read_table(lines, question="snacks")
    assert (snacks.items, snacks.ranks[0].tolist()) == (("x", "y"), [2, 1])
    with pytest.raises(DataError, match=r"question=.*Cakes"):
        read_table(lines, question="Cakes")


def test_ratings_and_ticks_beside_a_ranking_are_covariates(read_table):
    columns = {f"Q1_{i}": f"Rate - {x}" for i, x in enumerate("abc")}
    columns |= {f"Q2_{i}": f"Tick - {x}" for i, x in enumerate("abc")}
    columns |= {f"Q3_{i}": f"Order - Plan - {x}" for i, x in zip((1, 2, 7), "abc", strict=True)}
    rows = [[5, 5, 4, 1, "", 1, 2, 3, 1], [2, 4, 2, "", 1, -99, 1, 2, 3]]
    data = read_table(qualtrics_of(columns, rows))
    assert (data.items, data.ranks.tolist()) == (tuple("abc"), [[2, 3, 1], [1, 2, 3]])
    assert data.covariates["Tick - c"].isna().tolist() == [False, True]
    assert read_table(qualtrics_of(columns, rows), question="Q3") == data
    rows[1][-1] = 33
    with pytest.raises(DataError, match=r"line 5\), column 'c': the rank 33"):
        read_table(qualtrics_of(columns, rows), question="Order")


def test_surveymonkey_s_other_field_is_no_item(read_table):
    data = read_table("Respondent ID,Q,, / ,a,b,Other (please specify) / 7,1,2, / 8,2,1,cake")
    assert (data.items, data.n_judges) == (("a", "b"), 2)


def test_positions_in_unknown_words_are_told_by_the_short_answers(read_table):
    lines = "Q [moja],Q [mbili],Q [tatu] / a,b,c / c,a,b"
    with pytest.raises(DataError, match="columns="):
        read_table(lines)
    with pytest.warns(DataWarning, match="read as positions"):
        data = read_table(lines + " / b,,", unranked="last")
    assert data.ranks.tolist() == [[1, 2, 3], [2, 3, 1], [2, 1, 2]]


@pytest.mark.parametrize(
    ("cells", "options", "items", "ranks"),
    [
        ("a > b = c / c=a>b", {}, "a|b|c", [[1, 2, 2], [1, 3, 1]]),
        ("E=mc2 > >50 / >50 > E=mc2", {}, ">50|E=mc2", [[2, 1], [1, 2]]),
        ("a, b (x, y) / b (x, y), a", {}, "a|b (x, y)", [[1, 2], [2, 1]]),
        ("a,b;c; / c;a,b;", {}, "a,b|c", [[1, 2], [2, 1]]),
        ("a b c / b a c / c b a", {}, "a|b|c", [[1, 2, 3], [2, 1, 3], [3, 2, 1]]),
        ("1. a, 2. b / 1. b, 2. a", {}, "a|b", [[1, 2], [2, 1]]),
        ("['a', 'b, c'] / ['b, c', 'a']", {}, "a|b, c", [[1, 2], [2, 1]]),
        ("2 3 1 / 1 3 2", {"kind": "orderings"}, "1|2|3", [[3, 1, 2], [1, 3, 2]]),
        ("x, y, z / z, x, y", {"items": ["x, y", "z"]}, "x, y|z", [[1, 2], [2, 1]]),
        ("b;a; / b;a; / b;a;", {}, "a|b", [[2, 1]] * 3),
        ("NA > EU / NA", {}, "EU|NA", [[2, 1], [2, 1]]),
    ],
)
def test_lists(read_table, cells, options, items, ranks):
    rows = [f'p{i},"{cell}"' for i, cell in enumerate(cells.split(" / "))]
    data = read_table(" / ".join(["who,answer", *rows]), unranked="last", **options)
    assert (data.items, data.ranks.tolist()) == (tuple(items.split("|")), ranks)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("x, y, z / z, x, y", "'x' always stands with 'y'.*items="),
        ("green tea milk / milk green tea / milk green tea", "'green' always stands with 'tea'"),
        ("2 3 1 / 1 3 2 / 3 2 1", 'kind="orderings"'),
        ("a > b / b > a / a, b", "row 3 .*separated unlike"),
        ("a > b, c / b > a > c / c > b > a", "row 1 .*separated unlike"),
        ("a - b / b - a / a - b / b - a", "No ranking was found"),
        ("a;b / a;c / a;b;c", "No ranking was found"),
    ],
)
def test_doubtful_lists(read_table, cells, message):
    rows = [f'p{i},"{cell}"' for i, cell in enumerate(cells.split(" / "))]
    with pytest.raises(DataError, match=message):
        read_table(" / ".join(["who,answer", *rows]), unranked="last")


def test_a_remark_among_lists_is_reported(read_table):
    with pytest.warns(DataWarning, match="'no idea' never shares a cell"):
        read_table("answer / a > b / b > a / no idea", unranked="last")


def test_a_file_of_one_column_of_lists(read_table):
    assert read_table("answer / a;b;c / b;c;a").ranks.tolist() == [[1, 2, 3], [3, 1, 2]]


def test_election_rules_count_ballots_and_keep_every_candidate(read_table):
    lines = "rank1,rank2,rank3,count / a,,b,5 / b,Overvote,c,7 / a,A,b,1 / a|b,a,,2"
    with pytest.warns(DataWarning) as caught:
        data = read_table(lines, unranked="last")
    assert data.items == ("a", "b", "c")
    assert (data.patterns.tolist(), data.counts.tolist()) == ([[1, 2, 3], [2, 1, 2]], [6, 7])
    text = " ".join(str(warning.message) for warning in caught)
    for part in (
        "5 of 15 ballots had a skip",
        "1 of 15 ballots had a rep",
        "9 of 15 ballots had an",
    ):
        assert part in text

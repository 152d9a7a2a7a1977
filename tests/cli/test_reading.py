import json
from pathlib import Path

import pandas as pd
import pytest

import bayesrank as br
from bayesrank.cli import main
from bayesrank.cli.arguments import make_parser
from bayesrank.cli.fitting import ranking_families

EXPORTS = Path(__file__).parents[1] / "io" / "exports"


def describe(capsys, *arguments):
    assert main(["describe", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("path", sorted((EXPORTS / "readable").iterdir()), ids=lambda x: x.name)
def test_each_export_is_read_and_named(capsys, path):
    report = describe(capsys, path, "--unranked", "last")
    firsts = (pd.read_csv(EXPORTS / "expected.csv") == 1).sum().to_dict()
    assert {row["item"]: row["first_places"] for row in report["description"]} == firsts
    assert main(["describe", str(path)]) == 0
    assert capsys.readouterr().out.splitlines()[1] == report["data"]["recognized"]


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("ranks_or_orderings", "--kind orderings"),
        ("two_questions", "--question Drinks"),
        ("zero_based", "--unranked unseen"),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(capsys, name, advice):
    path = EXPORTS / "refused" / f"{name}.csv"
    assert main(["describe", str(path)]) == 1
    assert advice in capsys.readouterr().err
    assert describe(capsys, path, *advice.split())["data"]["n_judges"] > 0


def test_pairs_with_their_columns_items_and_encoding(capsys, tmp_path):
    (path := tmp_path / "duels.csv").write_text("x,y\nčaj,káva\nčaj,káva\nkáva,čaj\n", "cp1250")
    flags = ["--kind", "pairs", "--columns", "y", "x", "--encoding", "cp1250"]
    report = describe(capsys, path, *flags, "--items", "čaj", "voda", "káva")
    assert report["data"]["items"] == ["čaj", "voda", "káva"]
    assert [(row["item"], row["first_places"]) for row in report["description"]] == [
        ("káva", 2),
        ("čaj", 1),
        ("voda", 0),
    ]


def test_each_formula_is_a_model_of_its_own():
    data = br.Rankings.from_ranks([[1, 2], [2, 1], [1, 2]]).with_covariates({"age": [20, 30, 45]})

    def families(flags):
        return ranking_families(make_parser().parse_args(["compare", "x", *flags.split()]), data)

    assert families("--covariates 1 --covariates age") == {
        "plackett-luce": br.PlackettLuceModel(),
        "plackett-luce, age": br.PlackettLuceModel(covariates="age"),
    }
    with pytest.raises(ValueError, match="height"):
        families("--covariates height")

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bayesrank as br
from bayesrank.cli import main, models
from bayesrank.cli.advice import as_shell_advice
from bayesrank.cli.arguments import make_parser
from tests import brute_force as brute

COMMAND = str(Path(sys.executable).with_name("bayesrank"))
QUICK = ["--seed", "1", "--cores", "1", "--chains", "2", "--tune", "200"]


@pytest.fixture
def drinks(tmp_path):
    path = tmp_path / "drinks.csv"
    path.write_text(
        "[bold]thé,gin :smile:,rum,count\n2,3,1,30\n1,3,2,12\n1,,,5\n3,2,1,4\n", "utf-8"
    )
    return str(path)


def run(capsys, *arguments):
    assert main(list(arguments)) == 0
    return capsys.readouterr().out


def test_describe_prints_names_as_they_are_and_says_what_it_assumed(capsys, drinks):
    text = run(capsys, "describe", drinks)
    assert "51 judges (46 complete, 5 top-k), 3 items" in text
    assert text.index("rum") < text.index("[bold]thé") < text.index("gin :smile:")
    assert "--unranked last" in text
    assert (
        json.loads(run(capsys, "describe", drinks, "--json", "--unranked", "last"))["warnings"]
        == []
    )


def test_describe_loads_no_compiler(drinks):
    code = (
        f"import sys; from bayesrank.cli import main; main(['describe', {drinks!r}]);"
        "sys.exit(bool({'pymc', 'pytensor', 'numba', 'arviz_stats'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_a_terminal_that_cannot_show_a_name_is_no_error(drinks):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert r"th\xe9" in subprocess.check_output(
        [COMMAND, "describe", drinks], env=environment, text=True
    )


def test_fit_as_json_is_fixed_by_the_seed(capsys, drinks):
    text = run(capsys, "fit", drinks, "--model", "mallows:Lee", "--json", *QUICK)
    fit = json.loads(text)["fits"]["lee"]
    assert [row["item"] for row in fit["consensus"]] == ["rum", "[bold]thé", "gin :smile:"]
    assert [row["parameter"] for row in fit["parameters"]] == ["theta"]
    assert fit["ok"]
    assert run(capsys, "fit", drinks, "--model", "lee", "--json", *QUICK) == text


def test_fit_prints_a_problem_with_its_remedy(capsys):
    text = run(capsys, "fit", "words", *QUICK, "--chains", "1")
    assert "Parameters of kendall" in text
    assert "Fit again with --chains 4 and --draws 1000." in text


def test_compare_prints_the_table_and_each_consensus(capsys):
    text = run(capsys, "compare", "words", "--model", "hamming", "--model", "kendall", *QUICK)
    table = text[text.index("Comparison by LOO") :].splitlines()
    assert [line.split()[0] for line in table[3:5]] == ["kendall", "hamming"]
    assert float(table[3].split()[1]) == pytest.approx(-252.5, abs=0.3)
    consensus = text[text.index("Consensus under kendall") :].splitlines()[3:8]
    assert [line.split()[0].lower() for line in consensus] == [
        "thought",
        "theory",
        "dream",
        "attention",
        "play",
    ]
    assert "hamming: no problems found" in text


@pytest.mark.slow
def test_dublin_west_from_the_shell(public_data):
    path = public_data / "preflib" / "00001-00000002.soi"
    report = json.loads(
        subprocess.check_output([COMMAND, "compare", path, "--seed", "1", "--json"])
    )
    assert [row["model"] for row in report["comparison"]] == [
        "plackett-luce",
        "kendall",
        "footrule",
    ]
    for fit in report["fits"].values():
        assert fit["ok"]
        assert fit["consensus"][0]["item"] == "Brian Lenihan F.F."


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, [], "drinks.csv"),
        ("", [], "empty"),
        ("tea,gin,rum\n1,2,3\n1,22,3\n2,3,1\n", [], "22"),
        ("V1,V2,V3\n2,3,1\n3,1,2\n", [], "--kind"),
        (
            ",".join(f"item {name}" for name in "abcdefghijklmnopqrstu")
            + "\n"
            + ",".join(map(str, range(1, 22))),
            ["--model", "lee", "--normalizer", "exact"],
            "at most 20 items",
        ),
    ],
)
def test_bad_input_gets_one_message_and_no_traceback(capsys, tmp_path, content, options, message):
    path = tmp_path / "drinks.csv"
    if content is not None:
        path.write_text(content)
    assert main(["fit", str(path), *options]) == 1
    output = capsys.readouterr()
    [line] = output.err.splitlines()
    assert line.startswith("bayesrank: error: ")
    assert message in line
    assert output.out == ""


@pytest.mark.parametrize(
    "options",
    [
        ["--model", "tau"],
        ["--seed", "-1"],
        ["--draws", "0"],
        ["--classes", "3-2"],
        ["--target-accept", "2"],
    ],
)
def test_bad_options_are_named(capsys, options):
    with pytest.raises(SystemExit, match="2"):
        main(["fit", "words", *options])
    assert f"argument {options[0]}" in capsys.readouterr().err


def test_every_distance_can_be_named():
    assert list(models.MALLOWS) == brute.DISTANCES


def test_every_name_builds_a_model_of_its_own():
    options = make_parser().parse_args(["fit", "council", "--pair", "a", "c", "--equal", "a", "b"])
    families = {name: models.make_family(name, options) for name in models.NAMES}
    assert len(set(families.values())) == len(families)
    assert families["thurstone-gumbel-min"] == br.ThurstoneModel("gumbel_min", equal=[("a", "b")])
    assert families["morgenstern"] == br.MorgensternModel(pairs=[("a", "c")], equal=[("a", "b")])
    for family in families.values():
        assert family.build(br.datasets.load("council"))["y"].type.shape[-1] == 3


def test_goodness_of_fit_on_request(capsys):
    text = run(capsys, "fit", "council", "--goodness", *QUICK)
    table = text[text.index("Goodness of fit of kendall") :].splitlines()
    assert table[3].split()[:6] == ["a", ">", "b", ">", "c", "232"]


@pytest.mark.slow
def test_two_samples_from_the_shell(capsys):
    text = run(capsys, "fit", "sutton", "--model", "score", "--by", "group", "--goodness", *QUICK)
    assert "difference[female]" in text
    assert "'white' rank the item worse than 'black'" in text
    assert "black   female > both > male" in text


@pytest.mark.slow
def test_a_range_of_classes_from_the_shell(capsys, drinks):
    arguments = ["compare", drinks, "--model", "kendall", "--classes", "1-2", *QUICK]
    report = json.loads(run(capsys, *arguments, "--json"))
    assert set(report["fits"]) == {"kendall, 1 class", "kendall, 2 classes"}
    first, second = report["fits"]["kendall, 2 classes"]["classes"]
    assert first["weight"] + second["weight"] == pytest.approx(1)
    assert "Consensus of class 2 (" in run(capsys, *arguments)


def test_advice_is_put_as_flags():
    advice = as_shell_advice(
        """Pass kind="ranks", columns=['a b', 'c'] or count=, with draws=10."""
    )
    assert advice == "Pass --kind ranks, --columns 'a b' 'c' or --count, with --draws 10."

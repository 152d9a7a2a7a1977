"""What reaches the terminal is readable, and is text."""

import inspect
import json
import re

import numpy as np
import pytest

import bayesrank as br
from bayesrank.cli import main
from bayesrank.cli.advice import as_shell_advice
from bayesrank.cli.arguments import make_parser
from bayesrank.cli.sources import READING_OPTIONS

NAMES = ["\x1b]0;title\x07", "[/red][link=x]", "\u202egnp.exe", "\x9b2J<b>"]
SHOWN = [r"\x1b]0;title\x07", "[/red][link=x]", r"\u202egnp.exe", r"\x9b2J<b>"]
OBEYED = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")


def output_of(capsys, *arguments, status=0):
    assert main(list(map(str, arguments))) == status
    return "".join(capsys.readouterr())


def test_names_of_items_and_files_stay_text(capsys, tmp_path, fit_from_draws):
    data = br.Rankings.from_ranks([[1, 2, 3, 4]], NAMES).with_covariates({NAMES[0]: [1]})
    path = tmp_path / "\x1b[2J[bold].nc"
    fit_from_draws(data, utility=np.random.default_rng(0).normal(size=(2, 20, 4))).save(path)
    for command in ("describe", "show", "compare"):
        text = output_of(capsys, command, path)
        assert not OBEYED.search(text)
        assert all(name in text for name in [*SHOWN, r"\x1b[2J[bold].nc"])
    text = output_of(capsys, "show", path, "--json")
    assert not OBEYED.search(text)
    assert {row["item"] for row in json.loads(text)["fits"][path.stem]["consensus"]} == set(NAMES)
    assert not OBEYED.search(output_of(capsys, "describe", tmp_path / NAMES[0], status=1))


@pytest.mark.slow
def test_names_of_groups_stay_text(capsys, tmp_path, request):
    fit = br.load(request.path.parents[1] / "storage" / "format_1" / "ranked_sets.nc")
    data = br.RankedSetSample(fit.data.measurements, np.repeat(NAMES[::3], 2))
    fit.idata["posterior"] = fit.idata["posterior"].to_dataset().assign_coords(group=NAMES[::3])
    fit = br.RSSFit(fit.family, data, fit.idata)
    fit.save(tmp_path / "fit.nc")
    for text in (repr(fit), fit._repr_html_(), output_of(capsys, "show", tmp_path / "fit.nc")):
        assert not OBEYED.search(text)
        assert SHOWN[0] in text
    assert "<b>" not in fit._repr_html_()


def test_thousands_of_items_fit_on_a_screen(capsys, tmp_path):
    (path := tmp_path / "many.soc").write_text(
        "# NUMBER ALTERNATIVES: 2000\n"
        + "".join(f"# ALTERNATIVE NAME {i}: item{i}\n" for i in range(1, 2001))
        + f"3: {','.join(map(str, range(2000, 0, -1)))}\n"
    )
    text = output_of(capsys, "describe", path)
    assert re.findall(r"item(\d+)", text) == [
        *map(str, [*range(2000, 1980, -1), *range(10, 0, -1)])
    ]
    assert "... 1,970 more (--all)" in text
    assert len(json.loads(output_of(capsys, "describe", path, "--json"))["description"]) == 2000


def test_all_prints_every_row(capsys, tmp_path, fit_from_draws):
    data = br.Rankings.from_ranks([np.arange(1, 102)], [f"item{i}" for i in range(101)])
    utility = np.random.default_rng(0).normal(size=(1, 4, 101))
    fit_from_draws(data, utility=utility).save(path := tmp_path / "fit.nc")
    assert output_of(capsys, "show", path).count("71 more (--all)") == 2
    assert len(re.findall(r"^item\d", output_of(capsys, "show", path, "--all"), re.M)) == 101


def test_every_argument_of_read_is_a_flag():
    keywords = set(inspect.signature(br.read).parameters) - {"path"}
    assert keywords <= set(READING_OPTIONS) <= set(vars(make_parser().parse_args(["fit", "x"])))


@pytest.mark.parametrize(
    ("message", "advice"),
    [
        ('Pass question="Your drinks; $HOME".', "Pass --question 'Your drinks; $HOME'."),
        ("Pass columns=['Q [a, b]', 'c'].", "Pass --columns 'Q [a, b]' 'c'."),
        ("The item 'count=3' is unknown.", "The item 'count=3' is unknown."),
    ],
)
def test_advice_can_be_pasted_into_a_shell(message, advice):
    assert as_shell_advice(message) == advice

"""The code in the README and the manual runs as written, each page from top to bottom."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayesrank as br
from bayesrank.cli import main

ROOT = Path(__file__).parents[1]
EXPORTS = ROOT / "tests" / "io" / "exports"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(python|pycon|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture
def files_of_the_reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXPORTS / "readable" / "google_forms.csv", "export.csv")
    shutil.copy(EXPORTS / "readable" / "microsoft_forms.xlsx", "survey.xlsx")
    pd.read_csv(EXPORTS / "refused" / "two_questions.csv").to_excel("menu.xlsx", index=False)
    br.datasets.load("cinema").to_preflib("ballots.soi")
    br.datasets.load("spray_low").to_frame().to_csv("field.csv", index=False)
    pairs = np.random.default_rng(0).random((300, 20)).argsort()[:, :2]
    pd.DataFrame(pairs, columns=["winner", "loser"]).to_csv("judgments.csv", index=False)
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.usefixtures("files_of_the_reader", "public_data")
@pytest.mark.filterwarnings("ignore::bayesrank.errors.BayesrankWarning")
@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x)], ids=lambda page: page.stem)
def test_the_examples_run(page):
    names = {"br": br}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(session).failed
        else:
            for program, *arguments in (shlex.split(x, comments=True) for x in code.splitlines()):
                if program == "make":  # Those run the tests, or take an hour.
                    assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text("utf-8")
                else:
                    assert (program, main(arguments)) == ("bayesrank", 0)


def test_the_api_page_has_every_public_name():
    listed = re.findall(r"^::: bayesrank\.(\w+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert set(listed) == set(br.__all__) - {"__version__"}


def test_the_readme_lists_every_page():
    linked = re.findall(r"\]\((docs/[\w-]+\.md)\)", PAGES[0].read_text("utf-8"))
    assert {ROOT / name for name in linked} == set(PAGES[1:])

"""The scripts in models/, with few draws, against the printed values or the right ones."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import bayesrank as br

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::RuntimeWarning")]

FOLDER = Path(__file__).parents[1] / "models"
PUBLIC = {"dots", "agh_courses", "apa_distances", "apa_classes", "apa_clustering"}
PUBLIC |= {"sports", "meath", "goldberg", "games"}


def direction(theta):
    return np.array(theta) / np.linalg.norm(theta)


def estimate(family, data, name):
    return family.mle(br.datasets.fetch(data) if isinstance(data, str) else data).params[name]


def meath_theta():
    data = br.datasets.fetch("meath")
    return estimate(br.MallowsModel(), data.take(data.ranks.max(axis=1) == 14), "theta")


# Where the print is wrong or of other data: the maximum, by enumeration or from the families.
RIGHT = {
    "apa_distances": lambda: [-0.0828, 0.0163, 0.0722, 0.2639, 0.2483, -0.273, -0.2437, -0.1656],
    "song": lambda: direction([-1.133, -2.476, -4.673, 1.784, 6.498]),
    "goldberg": lambda: -direction(estimate(br.ScoreModel(), "occupations", "theta")),
    "games": lambda: estimate(br.ScoreModel(by="hours", cut=2), "gaming", "difference"),
    "meath": meath_theta,
    "sports": lambda: [
        estimate(br.ISRModel(), "sports", "p"),
        estimate(br.MallowsModel(), "sports", "theta"),
    ],
}
AS_PRINTED = ["dots", "words", "quizzes", "sutton", "three_cars", "council", "four_cars"]
OTHERS = ["agh_courses", "apa_classes", "spray_deposit", "apa_clustering", "normalizer_table"]
OTHERS += ["two_samples"]


@pytest.fixture
def run(request):
    def table_of(name, samples=True):
        if name in PUBLIC:
            request.getfixturevalue("public_data")
        main = runpy.run_path(str(FOLDER / f"{name}.py"))["main"]
        return main(300, tune=200, chains=1, cores=1, progressbar=False) if samples else main()

    return table_of


def test_every_script_is_run():
    assert {path.stem for path in FOLDER.glob("*.py")} == {*AS_PRINTED, *RIGHT, *OTHERS}


@pytest.mark.parametrize("name", [*AS_PRINTED, *RIGHT])
def test_the_interval_covers_the_estimate(run, name):
    table = run(name)
    right = RIGHT[name]() if name in RIGHT else table["printed"]
    assert ((table["eti89_lb"] < right) & (right < table["eti89_ub"])).all(), (table, right)


def test_the_best_draws_of_the_courses_reach_the_maxima(run):
    best = run("agh_courses")["best draw"]
    np.testing.assert_allclose(best, [124.11, 256.94, 244.53], atol=0.05)


def test_two_camps_lie_just_below_the_printed_maximum(run):
    """With three free parameters, the shortfall is about chi-squared on 3, over 1717.51."""
    [mean] = run("apa_classes")["mean"]
    assert 0.657 - 8 / 1717.51 < mean < 0.6575


def test_the_spray_posteriors_are_the_exact_ones(run):
    errors = np.array([0.981, 1.087]) / np.sqrt(100)  # A third of the draws taken as effective.
    assert (abs(run("spray_deposit")["mean"] - [1.547, 2.239]) < 4.5 * errors).all()


def test_the_clusters_are_as_printed_but_for_ulam(run):
    table = run("apa_clustering", samples=False)
    table.loc["ulam", "printed"] = [0.0494, 0.0911]
    np.testing.assert_allclose(table["tightness"], table["printed"], atol=5e-5)


def test_lee_is_the_best_under_heavy_tails_and_the_worst_under_normal_ones(run):
    powers = run("two_samples", samples=False)
    assert powers["Cauchy"].idxmax() == powers["normal"].idxmin() == "Lee"


def test_a_script_runs_alone_and_prints_its_table(capsys):
    runpy.run_path(str(FOLDER / "normalizer_table.py"), run_name="__main__")
    table = np.loadtxt(capsys.readouterr().out.splitlines()[2:])
    assert table[:, 0].tolist() == [4, 5, 6, 7, 8, 9]
    # Half the last digit of the thesis, and of the script.
    np.testing.assert_allclose(table[:, [1, 3]], table[:, [2, 4]], atol=5.5e-4)

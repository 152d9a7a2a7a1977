import shutil
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.special import logsumexp

from bayesrank import DataError, datasets, read
from bayesrank.datasets import _download

WIDE_TWINS = {
    "apa": "apa_complete",
    "apa_all": "apa_all",
    "dots": "dots",
    "agh": "agh_2003",
    "meath": "meath_2002",
    "dublin_west": "dublin_west_2002",
    "potato": "potato_visual",
    "sports": "sports",
    "gaming": "gaming",
    "occupations": "occupations",
}


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch, tmp_path):
    monkeypatch.setenv("BAYESRANK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(_download, "_download", lambda file, _: pytest.fail(f"wanted {file.path}"))


def all_ranks(n_items):
    return np.array(list(permutations(range(1, n_items + 1))))


def kendall(ranks, center):
    pairs = combinations(range(len(center)), 2)
    return sum((ranks[:, i] < ranks[:, j]) != (center[i] < center[j]) for i, j in pairs)


@pytest.mark.parametrize(
    ("name", "n_judges", "center", "log_likelihood"),
    [
        ("words", 98, [1, 5, 2, 3, 4], -251.272),
        ("football", 40, [1, 2, 4, 3], -89.177),
        ("cinema", 40, [4, 3, 2, 1], -112.115),
    ],
)
def test_published_mallows_fits(name, n_judges, center, log_likelihood):
    data = datasets.load(name)
    total, distances = kendall(data.ranks, center).sum(), kendall(all_ranks(len(center)), center)
    fit = minimize_scalar(lambda theta: theta * total + n_judges * logsumexp(-theta * distances))
    assert len(data) == n_judges
    assert -fit.fun == pytest.approx(log_likelihood, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "n_judges", "theta"),
    [("sutton", 27, [1.118, -0.133, -0.985]), ("song", 83, [-1.133, -2.476, -4.673, 1.784, 6.498])],
)
def test_spearman_score_maxima(name, n_judges, theta):
    data = datasets.load(name)
    ranks = all_ranks(data.n_items)
    logits = ranks @ theta / np.linalg.norm(ranks[0] - ranks[0].mean())
    assert len(data) == n_judges
    expected = np.exp(logits - logsumexp(logits)) @ ranks
    np.testing.assert_allclose(data.ranks.mean(axis=0), expected, atol=1e-3)


def test_sutton_groups():
    data = datasets.load("sutton")
    male_last = (data.to_frame()["male"] == 3).groupby(data.covariates["group"])
    assert male_last.size().to_dict() == {"white": 14, "black": 13}
    assert male_last.sum().to_dict() == {"white": 13, "black": 6}


def test_council_chi_square_of_plackett_luce():
    data = datasets.load("council")

    def probabilities(utility):
        worths = np.exp(np.r_[0, utility])[np.argsort(data.patterns)]
        return (worths / np.cumsum(worths[:, ::-1], axis=1)[:, ::-1]).prod(axis=1)

    fit = minimize(lambda utility: -data.counts @ np.log(probabilities(utility)), [0, 0])
    expected = 948 * probabilities(fit.x)
    assert ((data.counts - expected) ** 2 / expected).sum() == pytest.approx(11.88, abs=0.01)


@pytest.mark.parametrize(
    ("name", "first_places"), [("cars3", [233, 291, 276]), ("cars4", [248, 198, 181, 173])]
)
def test_cars_are_read_as_orderings(name, first_places):
    assert datasets.load(name).describe()["first_places"].tolist() == first_places


@pytest.mark.parametrize(
    ("name", "orderings"),
    [
        ("spray_low", "12453 14235 12345 12534 13254"),
        ("spray_high", "12345 12435 13245 12345 12345"),
    ],
)
def test_spray_gives_the_printed_orderings(name, orderings):
    order = np.argsort(datasets.load(name).measurements) + 1
    assert ["".join(map(str, cycle)) for cycle in order] == orderings.split()


def test_names():
    assert len(set(datasets.names())) == 22
    assert datasets.get("words") == datasets.load("words")
    with pytest.raises(DataError, match=r"Use datasets\.fetch"):
        datasets.load("apa")
    with pytest.raises(DataError, match=r"Use datasets\.load"):
        datasets.fetch("words")
    with pytest.raises(DataError, match="Did you mean 'potato'"):
        datasets.get("Potatoes")


@pytest.mark.parametrize(("name", "twin"), WIDE_TWINS.items())
def test_fetched_equals_its_csv_twin(public_data, name, twin):
    assert datasets.get(name) == read(public_data / "csv" / f"{twin}.csv", unranked="last")


def test_nascar(public_data):
    data = datasets.fetch("nascar")
    races = pd.read_csv(public_data / "csv" / "nascar_2002.csv")
    expected = races.pivot(index="race", columns="driver", values="position").fillna(0)
    np.testing.assert_array_equal(data.ranks, expected[list(data.items)])
    assert data.n_items == 87
    assert set(data.ranks[:, 83:].flat) == {0, 43}


def test_beaches(public_data):
    data = datasets.fetch("beaches")
    pairs = pd.read_csv(public_data / "csv" / "beach_preferences.csv")
    expected = np.zeros((len(pairs), 15))
    expected[pairs.index, pairs["winner"] - 1] = 1
    expected[pairs.index, pairs["loser"] - 1] = 2
    assert data.items == tuple(map(str, range(1, 16)))
    np.testing.assert_array_equal(data.ranks, expected)
    assert data.covariates["assessor"].tolist() == pairs["assessor"].tolist()


@pytest.mark.parametrize("name", ["apa_all", "gaming", "nascar", "beaches"])
def test_the_csv_twin_stands_in(public_data, tmp_path, monkeypatch, name):
    expected = datasets.fetch(name)
    shutil.copytree(public_data / "csv", tmp_path / "csv")
    monkeypatch.setenv("BAYESRANK_DATA", str(tmp_path))
    assert datasets.fetch(name) == expected


@pytest.mark.parametrize(
    ("name", "file", "message"),
    [
        ("sports", "csv/sports.csv", "holds 1 rankings of 2 items, not 130 of 7"),
        ("beaches", "csv/beach_preferences.csv", "not the expected table"),
        ("sports", "upstream/sports.rda", "altered"),
    ],
)
def test_a_wrong_file_in_the_data_folder(tmp_path, monkeypatch, name, file, message):
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("a,b\n1,2\n")
    monkeypatch.setenv("BAYESRANK_DATA", str(tmp_path))
    with pytest.raises(DataError, match=message):
        datasets.fetch(name)

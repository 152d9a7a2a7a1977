import csv
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from preflibtools.instances import OrdinalInstance, sanity
from scipy.stats import rankdata

from bayesrank import DataError, Rankings, read

AWKWARD = ["NA", "1", "2", "count", "id", "rank", "winner", "loser", "Q [a]", "Q [b]", "a", "A"]
AWKWARD += ["=1+1", "'=x", " a ", "a\nb", "\x1b[0m", "a;b", "Total", "e\u0301", "# TITLE: x", "age"]
NAMES = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6)


@st.composite
def rankings(draw, names=NAMES):
    items = draw(st.lists(names, min_size=2, max_size=5, unique=True))
    row = st.lists(st.integers(0, 5), min_size=len(items), max_size=len(items))
    keys = np.array(draw(st.lists(row, min_size=1, max_size=5)), dtype=float)
    ranks = rankdata(np.where(keys == 0, np.nan, keys), "min", axis=1, nan_policy="omit")
    counts = draw(st.lists(st.integers(1, 2), min_size=len(keys), max_size=len(keys)))
    return Rankings.from_ranks(ranks, items, counts, unranked="unseen")


def ballots(data):
    return data.items, data.patterns.tolist(), data.counts.tolist()


@settings(max_examples=100)
@given(rankings(), st.sampled_from(["ranks", "long"]), st.lists(NAMES, max_size=2, unique=True))
def test_csv_round_trip(tmp_path_factory, data, kind, covariates):
    values = [np.arange(data.n_judges) + 1, [f"=x{i}" for i in range(data.n_judges)]]
    if covariates:
        data = data.with_covariates(dict(zip(covariates, values, strict=False)))
    path = tmp_path_factory.getbasetemp() / "round.csv"
    data.to_csv(path, kind)
    assert read(path) == data
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert not any(
            cell.startswith(tuple("=+-@\t\r")) for row in csv.reader(file) for cell in row
        )


@given(rankings())
def test_preflib_round_trip(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "round.toi"
    data.to_preflib(path)
    assert ballots(read(path)) == ballots(data)


@given(rankings(st.sampled_from(["tea, hot", "café", "NA", "=x", "3"])))
def test_preflibtools_reads_our_files_and_we_read_its(tmp_path_factory, data):
    folder = tmp_path_factory.getbasetemp()
    data.to_preflib(folder / "ours.toi")
    instance = OrdinalInstance(str(folder / "ours.toi"))
    assert tuple(instance.alternatives_name.values()) == data.items
    assert (instance.num_voters, instance.num_unique_orders) == (data.n_judges, len(data.counts))
    has_unseen = not data.patterns.all()
    for order, pattern, count in zip(instance.orders, data.patterns, data.counts, strict=True):
        ranks, position = np.zeros(data.n_items), 1
        for tie in order:
            ranks[np.array(tie) - 1] = position
            position += len(tie)
        ranks[ranks == 0] = 0 if has_unseen else position
        assert (ranks.tolist(), instance.multiplicity[order]) == (pattern.tolist(), count)
    instance.write(str(folder / "theirs.toi"))
    assert sorted(read(folder / "theirs.toi").ranks.tolist()) == sorted(data.ranks.tolist())


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ([[2, 3, 1, 4]], "soc"),
        ([[1, 2, 2, 2], [2, 3, 1, 4]], "soi"),
        ([[1, 1, 3, 4]], "toc"),
        ([[1, 1, 0, 3], [1, 2, 2, 2]], "toi"),
    ],
)
def test_the_narrowest_type_passes_preflibtools_checks(tmp_path, rows, kind):
    Rankings.from_ranks(rows, unranked="unseen").to_preflib(tmp_path / "any")
    instance = OrdinalInstance(str((tmp_path / "any").rename(tmp_path / f"any.{kind}")))
    assert instance.data_type == instance.infer_type() == kind
    assert sanity.orders(instance) == []


def test_a_suffix_that_cannot_hold_the_rows_is_refused(tmp_path):
    with pytest.raises(DataError, match=r"ties.*\.toc"):
        Rankings.from_ranks([[1, 1, 3]]).to_preflib(tmp_path / "votes.soc")
    assert list(tmp_path.iterdir()) == []


def test_ordinary_data_make_an_ordinary_table(tmp_path):
    data = Rankings.from_ranks([[2, 1, 3], [1, 3, 2]], ["tea", "café", "juice"])
    data.with_covariates({"age": [30, 41]}).to_csv(tmp_path / "votes.csv")
    expected = {"tea": [2, 1], "café": [1, 3], "juice": [3, 2], "age": [30, 41]}
    assert pd.read_csv(tmp_path / "votes.csv").to_dict("list") == expected


@pytest.mark.parametrize("write", [Rankings.to_csv, Rankings.to_preflib])
@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, write, failure):
    def fail(_):
        raise failure

    path = tmp_path / "votes"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        write(Rankings.from_ranks([[1, 2]]), path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")

"""Whatever the data and the draws hold comes back."""

import datetime as dt
import tracemalloc
from decimal import Decimal

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesrank as br

DAYS = pd.to_datetime(["2020-03-29 01:30", None, "1969-07-20 20:17"])
COLUMNS = {
    "int": np.array([1, -(2**63), 2**63 - 1]),
    "uint8": np.array([0, 1, 255], np.uint8),
    "float": [0.1, np.nan, -np.inf],
    "float16": np.array([0.1, np.nan, 3], np.float16),
    "complex": [1j, 2, np.nan],
    "bool": [True, False, True],
    "text": ["é\x00😀", None, "NA"],
    "empty text": ["", " ", None],
    "string": pd.array(["a", None, ""], "string"),
    "Int64": pd.array([2**62 + 1, None, 0], "Int64"),
    "Float32": pd.array([0.1, None, 2], "Float32"),
    "boolean": pd.array([True, None, False], "boolean"),
    "category": pd.Categorical(["b", None, "a"], ["z", "b", "a"], ordered=True),
    "numbered category": pd.Categorical([3, 1, 3]),
    "bins": pd.cut([1.5, np.nan, 7], [0, 5, 10]),
    "datetime": DAYS,
    "zoned": DAYS.tz_localize("UTC").tz_convert("Europe/Sofia"),
    "offset": DAYS.tz_localize(dt.timezone(dt.timedelta(hours=5, minutes=30))),
    "utc": DAYS.tz_localize("UTC"),
    "timedelta": DAYS - DAYS[0],
    "period": DAYS.to_period("M"),
    "interval": pd.interval_range(0, 3),
    "sparse": pd.arrays.SparseArray([0, 0, 4]),
    "mixed": pd.Series([1, 1.0, True], dtype=object),
    "kinds of missing": pd.Series([None, np.nan, pd.NA], dtype=object),
    "dates": [dt.date(2020, 1, 2), dt.time(3, 4), dt.datetime(1, 2, 3, 4)],
    "others": [Decimal("1.10"), b"\xff", ("a", [1])],
    "a/b": [1, 2, 3],
}


@pytest.mark.parametrize("copies", [1, 20])
def test_covariates_of_every_ordinary_dtype(made_up_fit, reloaded, copies):
    frame = pd.concat([pd.DataFrame(COLUMNS)] * copies)
    data = br.Rankings.from_ranks([[1, 2], [2, 1], [1, 1]] * copies).with_covariates(frame)
    loaded = reloaded(made_up_fit(data)).data
    pd.testing.assert_frame_equal(loaded.covariates, data.covariates, check_exact=True)
    for name in ("mixed", "kinds of missing", "dates", "others"):
        assert list(map(repr, loaded.covariates[name])) == list(map(repr, frame[name]))
    assert loaded == data


def test_arrow_columns(made_up_fit, reloaded):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"n": [1, None], "s": ["a", None], "t": DAYS[:2], "b": [True, None]})
    frame = frame.convert_dtypes(dtype_backend="pyarrow")
    data = br.Rankings.from_ranks([[1, 2], [2, 1]]).with_covariates(frame)
    assert reloaded(made_up_fit(data)).data == data


def test_an_object_that_only_code_could_rebuild_is_kept_as_text(made_up_fit, tmp_path):
    data = br.Rankings.from_ranks([[1, 2]]).with_covariates({"odd": [range(3)]})
    with pytest.warns(br.BayesrankWarning, match="type range are stored as their text"):
        made_up_fit(data).save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").data.covariates["odd"].tolist() == ["range(0, 3)"]


def test_rows_of_every_kind_with_their_counts_order_and_names(made_up_fit, reloaded, tmp_path):
    rows = [[2, 1, 3, 4], [1, 2, 2, 4], [0, 0, 0, 0], [2, 1, 3, 4], [2, 2, 1, 2], [0, 2, 0, 1]]
    items = ["n\x00ul", "\x1b[31m", "", "<b>日本/語</b>"]
    counts = [2, 1, 1, 3, 1, 4]
    fit = made_up_fit(br.Rankings.from_ranks(rows, items, counts, "unseen"))
    loaded = reloaded(fit)
    assert loaded.data.items == tuple(items)
    np.testing.assert_array_equal(loaded.data.ranks, np.repeat(rows, counts, axis=0))
    assert loaded.idata.identical(fit.idata)
    with az.from_netcdf(tmp_path / "fit.nc") as plain:
        assert plain["posterior"]["item"].values.tolist() == ["n\\x00ul", *items[1:]]


def test_rows_that_list_no_item(made_up_fit, reloaded):
    data = br.Rankings.from_ranks([[1, 1, 1]])
    assert reloaded(made_up_fit(data)).data == data


def test_space_and_memory_follow_the_entries(made_up_fit, tmp_path):
    rng, items = np.random.default_rng(0), [f"player {i}" for i in range(3000)]
    first = rng.integers(3000, size=20_000)
    second = (first + rng.integers(1, 3000, size=20_000)) % 3000
    pairs = [[items[i], items[j]] for i, j in zip(first, second, strict=True)]
    data = br.Rankings.from_orderings(pairs, items, np.full(20_000, 1000), "unseen")
    posterior = xr.Dataset(
        {"utility": (("chain", "draw", "item"), rng.normal(size=(1, 4, 3000)))},
        {"item": items},
        made_up_fit().idata["posterior"].attrs,
    )
    fit = br.Fit(br.PlackettLuceModel(), data, xr.DataTree.from_dict({"posterior": posterior}))
    tracemalloc.start()
    fit.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert loaded.data == data
    assert peak < 20e6  # The distinct rows alone would take 480 MB as a matrix.
    assert (tmp_path / "fit.nc").stat().st_size < 1e6


def test_what_the_user_added_to_the_draws(made_up_fit, reloaded):
    fit = made_up_fit()
    fit.idata.attrs["study"] = {"wave": 2, "blind": True, "notes": None}
    fit.idata["extra/inner"] = xr.Dataset(
        {
            "scaled": ("t", [1.0, -1.0, np.nan], {"scale_factor": 2, "units": "days since 2000"}),
            "message": ("t", np.array(["bad", None, np.nan], object)),
            "flag": ("t", [True, False, True]),
        },
        {"t": DAYS},
    )
    before = fit.idata.copy(deep=True)
    assert reloaded(fit).idata.identical(before)
    assert fit.idata.identical(before)


def test_it_opens_in_plain_arviz(made_up_fit, tmp_path):
    fit = made_up_fit()
    fit.save(tmp_path / "fit.nc")
    with az.from_netcdf(tmp_path / "fit.nc") as plain:
        assert plain.attrs["bayesrank_format_version"] == 1
        pd.testing.assert_frame_equal(az.summary(plain), az.summary(fit.idata))

"""The data of a fit, in space that follows the entries."""

from typing import Any

import numpy as np

from bayesrank.data.ballots import Ballots, check_counts, check_items
from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.data.rankings import Rankings
from bayesrank.data.sparse_rows import SparseRows
from bayesrank.results.storage.values import Shelf

type Record = dict[str, Any]


def encode_data(data: Rankings | RankedSetSample, shelf: Shelf) -> Record:
    if isinstance(data, RankedSetSample):
        return {
            "kind": "ranked_set_sample",
            "set_size": int(data.set_size),
            "has_cycles": bool(data._has_cycles),
            "groups": list(data.groups),
            "rows": shelf.encode(data._rows),
        }
    patterns, covariates = data._patterns, data._run_covariates
    arrays = {
        "pattern_length": patterns.lengths,
        "pattern_rest": patterns.rest,
        "listed_item": patterns.item,
        "listed_rank": patterns.rank,
        "run_pattern": data._run_patterns,
        "run_count": data._run_counts,
    }
    return {
        "kind": "rankings",
        "items": list(data.items),
        "source": data.source,
        **{name: shelf.encode_array(array, name) for name, array in arrays.items()},
        "covariates": None
        if covariates is None
        else shelf.encode(covariates.reset_index(drop=True)),
    }


def decode_data(record: Record, shelf: Shelf) -> Rankings | RankedSetSample:
    match record["kind"]:
        case "rankings":
            return _rankings(record, shelf)
        case "ranked_set_sample":
            return _sample(record, shelf)
    raise ValueError(f"data of the kind {record['kind']!r}")


def _rankings(record: Record, shelf: Shelf) -> Rankings:
    items = check_items(record["items"])
    names = ("pattern_length", "listed_item", "listed_rank", "pattern_rest")
    patterns = SparseRows(len(items), *(shelf.decode_array(record[name]) for name in names))
    _check_bounds(patterns)
    runs, counts = (shelf.decode_array(record[name]) for name in ("run_pattern", "run_count"))
    covariates = shelf.decode(record["covariates"])
    counts = check_counts(counts, len(runs))
    return Rankings(Ballots(items, patterns.take(runs), counts, covariates, record["source"]))


def _check_bounds(rows: SparseRows) -> None:
    """Compiled kernels index by these numbers, and do not look."""
    if not (
        rows.lengths.sum() == len(rows.item) == len(rows.rank)
        and ((rows.item >= 0) & (rows.item < rows.n_items)).all()
        and ((rows.rank >= 1) & (rows.rank <= np.repeat(rows.lengths, rows.lengths))).all()
        and ((rows.rest == 0) | (rows.rest == rows.lengths + 1)).all()
        and (rows.rest <= rows.n_items).all()
    ):
        raise ValueError("rows that are not rankings")


def _sample(record: Record, shelf: Shelf) -> RankedSetSample:
    rows = shelf.decode(record["rows"])
    if not rows["rank"].between(1, record["set_size"]).all():
        raise ValueError("judged ranks beyond the set size")
    sample = RankedSetSample._of(rows, record["set_size"], record["has_cycles"])
    sample._groups = tuple(record["groups"])  # In a part of a sample, not the order of the rows.
    return sample

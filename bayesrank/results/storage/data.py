"""The data of a fit, in space that follows the entries."""

from typing import Any

import numpy as np

from bayesrank.data.entries import counted_covariates, stored_arrays
from bayesrank.data.measurements import has_cycles, measurement_rows, sample_of_rows
from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.data.rankings import Rankings
from bayesrank.results.storage.values import Shelf
from bayesrank.rows.ballots import Ballots, check_counts, check_items
from bayesrank.rows.sparse import Ints, SparseRows

type Record = dict[str, Any]


def encode_data(data: Rankings | RankedSetSample, shelf: Shelf) -> Record:
    if isinstance(data, RankedSetSample):
        return {
            "kind": "ranked_set_sample",
            "set_size": int(data.set_size),
            "has_cycles": has_cycles(data),
            "groups": list(data.groups),
            "rows": shelf.encode(measurement_rows(data)),
        }
    arrays, covariates = stored_arrays(data), counted_covariates(data)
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
    patterns = _patterns(len(items), *(shelf.decode_array(record[name]) for name in names))
    runs, counts = (shelf.decode_array(record[name]) for name in ("run_pattern", "run_count"))
    covariates = shelf.decode(record["covariates"])
    counts = check_counts(counts, len(runs))
    return Rankings(Ballots(items, patterns[runs], counts, covariates, record["source"]))


def _patterns(n_items: int, lengths: Ints, item: Ints, rank: Ints, rest: Ints) -> SparseRows:
    """Compiled kernels index by these numbers, and do not look."""
    if not (
        lengths.sum() == len(item) == len(rank)
        and ((item >= 0) & (item < n_items)).all()
        and ((rank >= 1) & (rank <= np.repeat(lengths, lengths))).all()
        and ((rest == 0) | (rest == lengths + 1)).all()
        and (rest <= n_items).all()
    ):
        raise ValueError("rows that are not rankings")
    row = np.repeat(np.arange(len(lengths)), lengths)
    return SparseRows.from_entries(n_items, row, item, rank, rest)


def _sample(record: Record, shelf: Shelf) -> RankedSetSample:
    rows = shelf.decode(record["rows"])
    if not rows["rank"].between(1, record["set_size"]).all():
        raise ValueError("judged ranks beyond the set size")
    return sample_of_rows(rows, record["set_size"], record["has_cycles"], record["groups"])

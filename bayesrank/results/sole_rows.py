"""Rows without which the others would say nothing about some contrast of the parameters."""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, hstack

from bayesrank.kernels.comparisons import count_strong_groups
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.rows.sparse import SparseRows
from bayesrank.terms.regression import ProfiledRows

_MOST_COEFFICIENTS_TOGETHER = 1500
_VALUES_AT_ONCE = 2_000_000
_NULL_EIGENVALUE = 1e-11
_FULL_LEVERAGE = 1 - 1e-6


def sole_links(rows: SparseRows, counts: Ints) -> np.ndarray:
    """For each row, whether one judge gave it, and no chain of other rows links all its items."""
    compares = rows.last_rank > 1
    of_all = compares & (rows.n_seen == rows.n_items)
    is_sole = np.zeros(len(rows), bool)
    if counts[of_all].sum() < 2:
        is_sole[compares] = _cut_rows(rows[compares].closed())
    return is_sole & (counts == 1)


def sole_bounds(rows: SparseRows, suspects: Ints) -> np.ndarray:
    """For each row, whether it is a suspect, and has the only win that closes some cycle of wins.
    Without it, the data bound a gap in utility on one side only."""
    is_sole, every = np.zeros(len(rows), bool), np.arange(len(rows))
    if len(suspects):
        count = count_strong_groups(rows)
        if count_strong_groups(rows[~np.isin(every, suspects)]) > count:
            is_sole[suspects] = [count_strong_groups(rows[every != x]) > count for x in suspects]
    return is_sole


def _cut_rows(rows: SparseRows) -> np.ndarray:
    """The rows that are cut vertices in the graph of items and rows (Hopcroft and Tarjan, 1973)."""
    n_items, size = rows.n_items, rows.n_items + len(rows)
    ends = np.r_[rows.item, n_items + rows.row], np.r_[n_items + rows.row, rows.item]
    graph = csr_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
    neighbors, stops = graph.indices.tolist(), graph.indptr[1:].tolist()
    following, is_cut = graph.indptr[:-1].tolist(), np.zeros(size, bool)
    depth, lowest = [0] * size, [0] * size
    for root in range(n_items):
        if depth[root]:
            continue
        path, depth[root], lowest[root] = [root], 1, 1
        while path:
            node = path[-1]
            if following[node] < stops[node]:
                other = neighbors[following[node]]
                following[node] += 1
                if depth[other]:
                    lowest[node] = min(lowest[node], depth[other])
                else:
                    path.append(other)
                    depth[other] = lowest[other] = len(path)
                continue
            path.pop()
            if path:
                is_cut[path[-1]] |= lowest[node] >= len(path)
                lowest[path[-1]] = min(lowest[path[-1]], lowest[node])
    return is_cut[n_items:]


def sole_in_design(profiled: ProfiledRows, counts: Ints, learnt: set[str]) -> np.ndarray:
    """For each row, whether one judge gave it, and the design of the differences in utility loses
    rank without it. ``learnt`` names the parameters that are not fixed.

    With too many coefficients to take together, each item's are taken apart. That misses only a
    judge who is the sole link between items among those of one level of a covariate.
    """
    compares, profiles = profiled.rows.last_rank > 1, profiled.profiles
    rows, is_sole = profiled.rows[compares].closed(), np.zeros(len(profiled), bool)
    row, judges = rows.row, counts[compares]
    profile, first = profiled.profile[compares][row], rows.starts[row]
    terms = profiles.terms[profile] if "effect" in learnt else np.zeros((len(row), 0))
    if "utility" in learnt:
        terms = np.c_[np.ones(len(row)), terms]
    shared = profiles.by_item[profile, rows.item] * ("judge_item_effect" in learnt)
    shared, width = csr_array(shared - shared[first]), terms.shape[1]
    if rows.n_items * width <= _MOST_COEFFICIENTS_TOGETHER:
        entry, term = np.indices(terms.shape).reshape(2, -1)
        places = entry, rows.item[entry] * width + term
        own = coo_array((terms.ravel(), places), shape=(len(row), rows.n_items * width)).tocsr()
        found = [_of_full_leverage(hstack([own - own[first], shared], format="csr"), row, judges)]
    else:
        by_item = np.split(np.argsort(rows.item), np.cumsum(np.bincount(rows.item))[:-1])
        found = [_of_full_leverage(shared, row, judges)]
        found += [_of_full_leverage(csr_array(terms[x]), row[x], judges) for x in by_item]
    is_sole[np.flatnonzero(compares)[np.concatenate(found)]] = True
    return is_sole


def sole_in_terms(profiled: ProfiledRows, counts: Ints) -> np.ndarray:
    """The same, where the terms act on one number for each judge."""
    rows = np.flatnonzero(profiled.rows.last_rank > 1)
    design = np.c_[np.ones(len(rows)), profiled.profiles.terms[profiled.profile[rows]]]
    return np.isin(np.arange(len(profiled)), _of_full_leverage(csr_array(design), rows, counts))


def _of_full_leverage(design: csr_array, owner: Ints, counts: Ints) -> Ints:
    """The owners with a count of 1 whose block of the hat matrix has an eigenvalue of 1."""
    lengths = np.sqrt(design.multiply(design).sum(axis=0))
    if not lengths.any():
        return owner[:0]
    design = design @ diags_array(1 / np.where(lengths > 0, lengths, 1))
    values, axes = np.linalg.eigh((design.T @ design).toarray())
    is_kept = values > _NULL_EIGENVALUE * values[-1]
    whitening: Floats = axes[:, is_kept] / np.sqrt(values[is_kept])
    size = max(1, _VALUES_AT_ONCE // whitening.shape[1])
    leverages = [
        np.square(design[start : start + size] @ whitening).sum(axis=1)
        for start in range(0, len(owner), size)
    ]
    owners, index = np.unique(owner, return_inverse=True)
    traces = np.bincount(index, np.concatenate(leverages))
    # The traces sum to the rank, so no more than that many are left to look at.
    suspects = owners[(traces > _FULL_LEVERAGE) & (counts[owners] == 1)]
    norms = [np.linalg.norm(design[np.flatnonzero(owner == x)] @ whitening, 2) for x in suspects]
    return suspects[np.square(norms) > _FULL_LEVERAGE]

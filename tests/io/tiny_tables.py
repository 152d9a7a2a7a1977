"""Tables of a few rows, in which a covariate can pass for an item by chance."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

_ITEMS = [
    ["tea", "coffee", "juice", "milk", "water"],
    ["P1", "P2", "P3", "P4", "P5"],
    ["Price", "Weight", "NA", "Screen size", "Tea [hot]"],
]
# The range of each covariate. The last three have names that say nothing.
_COVARIATES = {
    **{"age": (18, 80), "children": (0, 4), "rating": (1, 5), "group": (1, 2), "owns_car": (0, 1)},
    **{"How sure are you?": (1, 5), "zz": (1, 5), "Stufe": (1, 3), "flag": (0, 1)},
}


@dataclass
class TinyTable:
    text: str
    unranked: str
    items: list[str]
    ranks: list[list[int]]
    # Whether all the columns together are, byte for byte, what a table of only ranks could be.
    is_also_a_ranking: bool


def tiny_table(seed):
    rng = np.random.default_rng(seed)
    items = _ITEMS[rng.integers(len(_ITEMS))][: rng.integers(2, 6)]
    n_rows, form = rng.integers(1, 7), rng.choice(["complete", "top", "subset", "tied"])
    style = rng.choice(["min", "dense", "average"])
    written, ranks = [], []
    for _ in range(n_rows):
        keys = rng.integers(3, size=len(items)) if form == "tied" else rng.permutation(len(items))
        row = rankdata(keys, style).astype(float)
        if form in ("top", "subset"):
            row[row > rng.integers(1, len(items) + 1)] = np.nan
        written.append(row)
        encoded = rankdata(np.nan_to_num(row, nan=99), "min")
        ranks.append(np.where(np.isnan(row) & (form == "subset"), 0, encoded).tolist())
    columns = dict(zip(items, np.array(written).T, strict=True))
    for name in rng.choice(list(_COVARIATES), rng.integers(3), replace=False):
        extra = {str(name): rng.integers(*_COVARIATES[name], n_rows, endpoint=True).astype(float)}
        columns = extra | columns if rng.random() < 0.4 else columns | extra
    if rng.random() < 0.25:
        columns = {str(rng.choice(["id", "Nr", "Person"])): np.arange(1.0, n_rows + 1)} | columns
    cells = np.array(list(columns.values())).T
    lines = [",".join("" if np.isnan(x) else f"{x:g}" for x in row) for row in cells]
    small = [c for c, name in enumerate(columns) if name not in ("age", "id", "Nr")]
    return TinyTable(
        "\n".join([",".join(columns), *lines]),
        "unseen" if form == "subset" else "last",
        items,
        ranks,
        len(small) > len(items) and all(map(_is_ranks, cells[:, small])),
    )


def _is_ranks(row):
    row = row[row > 0]
    return any((row == rankdata(row, style)).all() for style in ("min", "dense", "average"))

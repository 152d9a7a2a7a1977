"""Nikolov (2020), Table 2.1: the log normalizer under Lee, exact and by the normal approximation.

These are the rows for a theta of 1, which the thesis writes as -1. Nothing is sampled.
"""

import pandas as pd

import bayesrank as br

PRINTED = {
    4: (0.592, 0.511),
    5: (0.823, 0.538),
    6: (0.991, 0.879),
    7: (1.175, 0.859),
    8: (1.333, 1.462),
    9: (1.498, 1.552),
}


def main() -> pd.DataFrame:
    rows = {
        n_items: {
            "exact": float(br.log_normalizer(1, n_items, "lee", method="exact")),
            "printed exact": exact,
            "normal": float(br.log_normalizer(1, n_items, "lee", method="normal")),
            "printed normal": normal,
        }
        for n_items, (exact, normal) in PRINTED.items()
    }
    return pd.DataFrame(rows).T.rename_axis("items")


if __name__ == "__main__":
    print(main().round(4).to_string())

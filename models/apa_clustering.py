"""Nikolov (2020), Table 3.3: the tightness of one and of two clusters in the APA election.

This is K-means, so nothing is sampled. The thesis's row for Ulam is wrong.
"""

import pandas as pd

import bayesrank as br

PRINTED = {
    "footrule": (0.0693, 0.1469),
    "spearman": (0.0810, 0.1958),
    "chebyshev": (0.0809, 0.1318),
    "kendall": (0.0601, 0.1573),
    "cayley": (0.0777, 0.1158),
    "ulam": (0.0490, 0.0524),
    "hamming": (0.0556, 0.0958),
    "lee": (0.0827, 0.0938),
}


def main() -> pd.DataFrame:
    data = br.datasets.fetch("apa")
    rows = {
        (distance, k): {
            "tightness": br.classical.kmeans(data, k, distance).tightness,
            "printed": printed,
        }
        for distance, row in PRINTED.items()
        for k, printed in enumerate(row, 1)
    }
    return pd.DataFrame(rows).T.rename_axis(["distance", "clusters"])


if __name__ == "__main__":
    print(main().round(4).to_string())

"""Nikolov (2020), Table 2.2: the APA election under each distance.

A negative theta makes the centre an antimode; the thesis has the opposite sign. Its row for Ulam is
a local maximum, and the global one is at -0.273.
"""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

import bayesrank as br

PRINTED = {
    "footrule": (-0.0828, "BDCEA"),
    "spearman": (0.0163, "ACEDB"),
    "kendall": (0.0722, "ACEDB"),
    "chebyshev": (0.2639, "ACEDB"),
    "cayley": (0.2483, "CABED"),
    "ulam": (0.2505, "CABED"),
    "hamming": (-0.2437, "BDCEA"),
    "lee": (-0.1656, "BDCEA"),
}


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    data, tables = br.datasets.fetch("apa"), {}
    for distance, (printed, printed_order) in PRINTED.items():
        with pm.Model():
            center = br.Permutation("center", n_items=5)
            # Under these two, an antimode is the same as a mode at the reversed ranking.
            prior = pm.HalfNormal if distance in ("kendall", "spearman") else pm.Normal
            br.Mallows("y", center, prior("theta", sigma=1), distance=distance, observed=data.ranks)
            idata = pm.sample(draws, random_seed=1, **options)
        orders = np.array(data.items)[idata.posterior["center"].values.reshape(-1, 5).argsort()]
        tables[distance] = az.summary(idata, ["theta"], kind="stats", round_to="none").assign(
            printed=printed,
            order=pd.Series(map("".join, orders)).mode()[0],
            printed_order=printed_order,
        )
    return pd.concat(tables)


if __name__ == "__main__":
    print(main().round(4).to_string())

"""Fligner and Verducci (1986), Table 2: five words, ranked by their association with "idea"."""

import arviz as az
import pandas as pd
import pymc as pm

import bayesrank as br

# The stages "kendall" and "indicator" are the paper's models 3.3 and 3.8.
PRINTED = {
    "mallows": [1.42],
    "kendall": [1.82, 1.16, 1.75, 0.97],
    "indicator": [3.26, 1.60, 2.33, 0.97],
}


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    data, tables = br.datasets.load("words"), {}
    for name, printed in PRINTED.items():
        with pm.Model(coords={"stage": [1, 2, 3, 4]}):
            center = br.Permutation("center", n_items=5)
            if name == "mallows":
                br.Mallows("y", center, pm.Exponential("theta", 0.5), observed=data.ranks)
            else:
                theta = pm.Exponential("theta", 0.5, dims="stage")
                br.GeneralizedMallows("y", center, theta, stages=name, observed=data.ranks)
            idata = pm.sample(draws, random_seed=1, **options)
        tables[name] = az.summary(idata, ["theta"], kind="stats", round_to="none").assign(
            printed=printed
        )
    return pd.concat(tables)


if __name__ == "__main__":
    print(main().round(4).to_string())

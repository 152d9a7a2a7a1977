"""Alvo and Xu (2017), Table 19: how frequent and seldom players differ on six gaming platforms.

A negative difference means that frequent players rank the platform better. The paper's row marked
MLE uses the normalizer where its logarithm belongs, and does not reproduce: it has a positive
difference for the Xbox, which by its own Table 18 frequent players rank better.
"""

import arviz as az
import pandas as pd
import pymc as pm

import bayesrank as br


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    data = br.datasets.fetch("gaming")
    is_frequent = (data.covariates["hours"] >= 2).to_numpy()
    with pm.Model(coords={"item": data.items}):
        frequent = pm.ZeroSumNormal("frequent", 10, dims="item")
        seldom = pm.ZeroSumNormal("seldom", 10, dims="item")
        br.SpearmanScore("y_frequent", frequent, observed=data.ranks[is_frequent])
        br.SpearmanScore("y_seldom", seldom, observed=data.ranks[~is_frequent])
        pm.Deterministic("difference", frequent - seldom, dims="item")
        idata = pm.sample(draws, random_seed=1, **options)
    table = az.summary(idata, ["difference"], kind="stats", round_to="none")
    return table.assign(printed=[0.96, -0.64, 0.40, 1.14, 0.20, -2.06])


if __name__ == "__main__":
    print(main().round(4).to_string())

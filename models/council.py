"""Dansie (1988): a council election, in which a and b lead, and a and c are opposed.

`lead` and `correlation` are of the reduced normal model, and the others of Morgenstern's.
"""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import bayesrank as br

PRINTED = {"lead": 0.303, "correlation": -0.325, "worth": 0.368, "association": -0.712}


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    ranks, pair = br.datasets.load("council").ranks, np.zeros((3, 3))
    pair[0, 2] = pair[2, 0] = 1
    with pm.Model():
        # Two separate models, sampled in one run.
        lead, correlation = pm.Normal("lead"), pm.Uniform("correlation", -1, 1)
        cov = np.eye(3) + correlation * pair
        br.Thurstone("normal", lead * np.array([1, 1, 0]), cov=cov, observed=ranks)

        worth, association = pm.Uniform("worth", 0, 0.5), pm.Uniform("association", -1, 1)
        utility = pt.log(pt.stack([worth, worth, 1 - 2 * worth]))
        br.Morgenstern("morgenstern", utility, association, pairs=[(0, 2)], observed=ranks)
        idata = pm.sample(draws, random_seed=1, **options)
    table = az.summary(idata, list(PRINTED), kind="stats", round_to="none")
    return table.assign(printed=list(PRINTED.values()))


if __name__ == "__main__":
    print(main().round(4).to_string())

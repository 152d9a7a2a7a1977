"""Alvo and Xu (2017), Table 7: graduates rank ten occupations by prestige.

The paper's estimate at c = 1 is a direction, under an approximate normalizer. The likelihood here
is exact, so the two differ. The paper gives the most prestigious rank 10,
hence the change of sign.
"""

import arviz as az
import pandas as pd
import pymc as pm

import bayesrank as br

PRINTED = {
    "faculty member": 0.42,
    "mechanical engineer": -0.08,
    "operations researcher": 0.11,
    "technician": -0.49,
    "supervisor": -0.16,
    "business owner": 0.36,
    "foreman": -0.55,
    "industrial engineer": 0.11,
    "manager": -0.03,
    "applied scientist": 0.32,
}


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    data = br.datasets.fetch("occupations")
    with pm.Model(coords={"item": data.items}):
        theta = pm.ZeroSumNormal("theta", 30, dims="item")
        br.SpearmanScore("y", theta, observed=data.ranks)
        pm.Deterministic("direction", -theta / pm.math.sqrt((theta**2).sum()), dims="item")
        idata = pm.sample(draws, random_seed=1, **options)
    return az.summary(idata, ["direction"], kind="stats", round_to="none").assign(
        printed=[PRINTED[x] for x in data.items]
    )


if __name__ == "__main__":
    print(main().round(4).to_string())

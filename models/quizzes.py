"""Biernacki and Jacques (2013), Table 4: the insertion sort model of two quizzes.

The parameter is the chance that a student compares two items rightly.
"""

import arviz as az
import pandas as pd
import pymc as pm

import bayesrank as br

PRINTED = {"football": 0.834, "cinema": 0.723}


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    tables = {}
    for name, printed in PRINTED.items():
        with pm.Model():
            center = br.Permutation("center", n_items=4)
            br.ISR("y", center, pm.Uniform("p", 0.5, 1), observed=br.datasets.load(name).ranks)
            idata = pm.sample(draws, random_seed=1, **options)
        tables[name] = az.summary(idata, ["p"], kind="stats", round_to="none").assign(
            printed=printed
        )
    return pd.concat(tables)


if __name__ == "__main__":
    print(main().round(4).to_string())

"""What all ranking distributions share."""

import pytensor
from pymc.step_methods import STEP_METHODS

from bayesrank.inference.gibbs.step import GibbsStep
from bayesrank.inference.steps.ranking_step import RankingStep

# Whoever can build a ranking-valued variable must have this step on offer: PyMC's own Metropolis
# would leave the variable frozen, without an error. Of two that suit, PyMC takes the first.
STEP_METHODS.extend([GibbsStep, RankingStep])

# With fast math, a graph that was just compiled and one from the cache round differently, and a
# seed no longer fixes the draws. The setting is global, since a plain pm.sample() must have it too.
if type(pytensor.config).numba__fastmath.is_default:
    pytensor.config.numba__fastmath = False

"""The posterior of a model with nothing to sample."""

import pymc as pm

from bayesrank.inference.chains import Arrays, run_chains
from bayesrank.inference.derived import Derived
from bayesrank.inference.sampler import Run, Settings, UnsuitedError


def prepare(model: pm.Model, settings: Settings) -> Run:
    if model.free_RVs:
        raise UnsuitedError("it has free variables")
    chain = _Repeats(Derived(model, [], settings.kept(model)))
    return lambda: run_chains(model, lambda rng: chain, settings)


class _Repeats:
    batch = 1000

    def __init__(self, derived: Derived) -> None:
        self._derived = derived

    def advance(self, count: int, tuning: bool) -> tuple[Arrays, Arrays]:
        return self._derived({}, count), {}

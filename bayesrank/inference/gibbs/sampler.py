"""Sampling a centre and its spread in turn, in compiled code and with no PyTensor graph."""

import pymc as pm

from bayesrank.inference.chains import Arrays, Chain, run_chains, shared_rng
from bayesrank.inference.derived import Derived
from bayesrank.inference.gibbs.reading import (
    CenterModel,
    by_variable,
    center_chains,
    read_center_model,
)
from bayesrank.inference.sampler import Run, Settings


def prepare(model: pm.Model, settings: Settings) -> Run:
    found = read_center_model(model)
    new_chain = center_chains(found.op, found)(shared_rng(settings), settings.tune)
    derived = Derived(model, model.free_RVs, settings.kept(model))
    return lambda: run_chains(model, lambda rng: _Named(new_chain(rng), found, derived), settings)


class _Named:
    """A chain whose draws are of the model's variables."""

    def __init__(self, chain: Chain, model: CenterModel, derived: Derived) -> None:
        self._chain, self._model, self._derived, self.batch = chain, model, derived, chain.batch

    def advance(self, count: int, tuning: bool) -> tuple[Arrays, Arrays]:
        draws, stats = self._chain.advance(count, tuning)
        return {} if tuning else self._derived(by_variable(self._model, draws), count), stats

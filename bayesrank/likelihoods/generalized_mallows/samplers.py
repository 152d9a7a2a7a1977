"""The chain that generalized Mallows offers for a centre and the ``theta`` of its stages."""

from typing import Any

import numpy as np

from bayesrank.graphs.variables import GeneralizedMallowsVariable
from bayesrank.inference.gibbs.reading import CenterModel, Prepare, center_chains
from bayesrank.inference.point_function import Move
from bayesrank.inference.steps.centered_chain import CenteredChain, Density, check_uniform_center
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.likelihoods.generalized_mallows.moves import GeneralizedSweep
from bayesrank.likelihoods.generalized_mallows.sweep import log_likelihood, make_stages


@center_chains.register
def _chains(op: GeneralizedMallowsVariable, model: CenterModel) -> Prepare:
    check_uniform_center(model)

    def theta_of(numbers: Floats) -> Floats:
        return model.base + model.design @ numbers

    def prepare(rng: np.random.Generator, tune: int) -> Any:
        stages, is_free = make_stages(op.code, model.rows, model.counts), model.fixed_center is None

        def total(center: Ints, numbers: Floats) -> tuple[float, Floats]:
            value, gradient = log_likelihood(stages, as_ints(center), theta_of(numbers))
            return value, gradient @ model.design

        density = Density(total, model.prior, model.design.shape[1])

        def moves() -> list[Move]:
            sweep = GeneralizedSweep(stages, density, theta_of, is_free)
            return [density.search(model, sweep), sweep] if is_free else [sweep]

        work = 10.0 * model.rows.size * op.n_items
        return lambda rng: CenteredChain(rng, model, density, moves(), tune, work)

    return prepare

"""The chain that ISR offers for a centre and ``p``."""

from typing import Any

import numpy as np

from bayesrank.graphs.variables import ISRVariable
from bayesrank.inference.gibbs.reading import CenterModel, Prepare, center_chains
from bayesrank.inference.point_function import Move, Point
from bayesrank.inference.sampler import UnsuitedError
from bayesrank.inference.slices import Slice
from bayesrank.inference.steps.centered_chain import CenteredChain, Density, check_uniform_center
from bayesrank.inference.steps.descendants import Subtree
from bayesrank.inference.steps.local_moves import LocalMoves
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.likelihoods.isr.judges import shared_judges
from bayesrank.likelihoods.isr.moves import ScreenedMoves, is_worth_screening


@center_chains.register
def _chains(op: ISRVariable, model: CenterModel) -> Prepare:
    check_uniform_center(model)
    if model.prior.low < 0 or model.prior.high > 1:
        raise UnsuitedError("the prior of p reaches past 0 or 1")

    def prepare(rng: np.random.Generator, tune: int) -> Any:
        is_fixed = model.fixed_center is not None
        judges = shared_judges(model.rows, model.counts, op.points, is_fixed)

        def log_likelihood(center: Ints, numbers: Floats) -> tuple[float, Floats]:
            total, slope = judges.total(center, numbers[0] if len(numbers) else model.base[0])
            return total, np.full(len(numbers), slope)

        density = Density(log_likelihood, model.prior, model.design.shape[1])

        def p(point: Point) -> float:
            return (model.base + model.design @ density.numbers(point))[0]

        def moves() -> list[Move]:
            slices: list[Move] = [Slice("position", density)] * (2 * density.size)
            if is_fixed:
                return slices
            if is_worth_screening(judges):
                return [ScreenedMoves("center", judges, p, density), *slices]
            return [density.search(model), LocalMoves(Subtree("center"), density), *slices]

        moves()  # The first set finds the peaks, for all the chains.
        return lambda rng: CenteredChain(rng, model, density, moves(), tune, judges.work)

    return prepare

"""A free centre of sampled judges, which moves together with their completions."""

import numpy as np
from pymc.distributions.mixture import MixtureRV
from pytensor.graph import Variable

from bayesrank.compose.completions import moves
from bayesrank.compose.completions.judges import SampledJudges
from bayesrank.graphs.variables import CompletedVariable, UniformVariable
from bayesrank.inference.point_function import Point
from bayesrank.inference.steps.structure import Structure
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.rows import distinct_rows

_WORK_OF_OTHER_TERMS = 5e6
_WORK_PER_RANK_IN_A_MIXTURE = 20
# An exchange whose log ratio has this variance is accepted about once in a hundred tries.
_FREEZING_VARIANCE = 25.0
_SWEEPS_TO_WEIGH = 16
_NEGLIGIBLE_LOG_ODDS = -4.0


class FreeCenter:
    """``labels`` are those of the classes that share it."""

    def __init__(self, structure: Structure, completed: Variable, center: Variable) -> None:
        model, (rows, *terms) = structure.model, completed.owner.inputs[2:5]
        self.labels = [at for at, x in enumerate(completed.owner.inputs[5:]) if x is center]
        value = model.rvs_to_values.get(center) if center in model.free_RVs else None
        owners = [x for x in structure.touched_by(value) if x is not completed]
        if (
            value is None
            or value in structure.value_inputs(*model.replace_rvs_by_values(terms))
            or any(isinstance(x.owner.op, CompletedVariable) for x in owners)
        ):
            raise ValueError(
                f"To sample {completed.name!r}, each centre must be fixed, or a free variable on "
                "which neither a spread nor other sampled rows depend. Put rows that share a "
                "centre in one variable, with a spread for each, as in theta[group]."
            )
        self.name, self._other_terms, self._share_tried = value.name, None, 1.0
        self.has_prior = not isinstance(center.owner.op, UniformVariable)
        self.has_other_terms = self.has_prior or owners != [center]
        if self.has_other_terms:
            self._other_terms = structure.compile(structure.total(owners))
            work = sum(_work(structure, x) for x in owners) * 4 * rows.data.shape[1]
            self._share_tried = _WORK_OF_OTHER_TERMS / max(work, _WORK_OF_OTHER_TERMS)

    def other_terms(self, point: Point, ranks: Ints) -> float:
        return float(self._other_terms(point | {self.name: ranks})) if self._other_terms else 0.0

    def move(self, judges: SampledJudges, point: Point, ignore_other_terms: bool = False) -> None:
        rng, members, ranks = judges.rng, self._members(judges), judges.centers[self.labels[0]]
        state, plan = judges.state[members], moves.plan_proposals(rng, judges.code, len(ranks))
        arguments = rng, judges.code, state, ranks, judges.own_thetas[members]
        if ignore_other_terms or not self.has_other_terms:
            moves.move_center(*arguments, plan, 0.0)
        else:
            current = self.other_terms(point, ranks)
            for index in np.flatnonzero(rng.random(len(plan)) < self._share_tried):
                proposal = moves.proposed_center(ranks, *plan[index])
                proposed = self.other_terms(point, proposal)
                moves.move_center(*arguments, plan[index : index + 1], proposed - current)
                if np.array_equal(proposal, ranks):
                    current = proposed
        judges.state[members], judges.centers[self.labels] = state, ranks

    def turn_walled_pairs(self, judges: SampledJudges, point: Point) -> list[Ints] | None:
        """Turn round the neighbours that the moves cannot, wherever the likelihood then rises.

        With thousands of completions, each one's small stake in the present centre adds up to a
        wall. Returns None if any were turned; or else the walled pairs whose other order is likely
        enough to matter.
        """
        first, second = self._gains(judges), self._gains(judges)
        if ((first - second) ** 2).sum(axis=0).max() / 2 < _FREEZING_VARIANCE / 2:
            return []
        log_odds, errors, is_walled = self._weigh_neighbours(judges, point)
        order, busy = np.argsort(judges.centers[self.labels[0]]), set[int]()
        for place in np.argsort(-log_odds):
            is_better = is_walled[place] and log_odds[place] > 2 * errors[place]
            if is_better and not busy & {place, place + 1}:
                busy |= {place, place + 1}
                judges.centers[self.labels] = self._turned(judges, order[place])
        in_doubt = np.flatnonzero(is_walled & (log_odds + 2 * errors > _NEGLIGIBLE_LOG_ODDS))
        if busy or (len(in_doubt) and self._turn_by_integration(judges, point, order[in_doubt])):
            return None
        return [order[place : place + 2] for place in in_doubt]

    def _turn_by_integration(self, judges: SampledJudges, point: Point, items: Ints) -> bool:
        """Completions that were drawn for one order may show nothing of a far better one. So weigh
        each turn afresh, and make the first that wins twice."""

        def estimate(ranks: Ints) -> float:
            judges.centers[self.labels] = ranks
            return judges.log_likelihood() + self.other_terms(point, ranks)

        present = judges.centers[self.labels[0]].copy()
        turned = [self._turned(judges, item) for item in items]
        needed = max(estimate(present), estimate(present)) - _NEGLIGIBLE_LOG_ODDS
        if any(estimate(ranks) > needed and estimate(ranks) > needed for ranks in turned):
            return True
        judges.centers[self.labels] = present
        return False

    def _weigh_neighbours(
        self, judges: SampledJudges, point: Point
    ) -> tuple[Floats, Floats, np.ndarray]:
        """The log odds of each exchange with the completions summed out, judge by judge."""
        ranks = judges.centers[self.labels[0]]
        ratios, sums, squares = np.zeros((3, 2, self._members(judges).sum(), len(ranks) - 1))
        for sweep in range(2 * _SWEEPS_TO_WEIGH):
            gains, half = self._gains(judges), sweep // _SWEEPS_TO_WEIGH
            ratios[half] += np.exp(gains) / _SWEEPS_TO_WEIGH
            sums[half] += gains / _SWEEPS_TO_WEIGH
            squares[half] += gains**2 / _SWEEPS_TO_WEIGH
        logs = np.log(ratios)
        # A jackknife takes out the bias of the logarithm, which would favour the present order.
        log_odds = (2 * np.log(ratios.mean(axis=0)) - logs.mean(axis=0)).sum(axis=0)
        others = [self.other_terms(point, self._turned(judges, x)) for x in np.argsort(ranks)[:-1]]
        log_odds += np.array(others) - self.other_terms(point, ranks)
        variance = (squares.mean(axis=0) - sums.mean(axis=0) ** 2).sum(axis=0)
        errors = np.linalg.norm(logs[0] - logs[1], axis=0) / 2
        return log_odds, errors, variance > _FREEZING_VARIANCE

    def _gains(self, judges: SampledJudges) -> Floats:
        judges.refresh()
        members, ranks = self._members(judges), judges.centers[self.labels[0]]
        thetas = judges.own_thetas[members]
        return moves.neighbour_gains(judges.code, judges.state[members], ranks, thetas)

    def _turned(self, judges: SampledJudges, item: int) -> Ints:
        return moves.proposed_center(judges.centers[self.labels[0]], moves.EXCHANGE, item, 1)

    def _members(self, judges: SampledJudges) -> np.ndarray:
        return (judges.labels[:, None] == self.labels).any(axis=1)


def _work(structure: Structure, rv: Variable) -> float:
    """Of weighing observed rows under a new centre, as far as that is known."""
    if (rows := structure.observed_value(rv)) is None:
        return 0.0
    patterns, _, counts = distinct_rows(as_ints(rows.reshape(-1, rows.shape[-1])))
    is_mixture = isinstance(rv.owner.op, MixtureRV)
    ops = [x.owner.op for x in (rv.owner.inputs[2:] if is_mixture else [rv])]
    floor = _WORK_PER_RANK_IN_A_MIXTURE * patterns.size if is_mixture else 0.0
    return sum(floor + op.work(patterns, counts) for op in ops if hasattr(op, "work"))

"""A chain over the completions of rows, their centre, and the one number behind their spread."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc import Model
from pytensor.graph import Variable

from bayesrank.compose.completions import moves
from bayesrank.compose.completions.choice import ordered_shares, sweep_work
from bayesrank.compose.completions.state import ISR, all_costs, to_state, to_values
from bayesrank.distances import CAYLEY, HAMMING, KENDALL, ULAM
from bayesrank.graphs.variables import CompletedVariable, UniformVariable, fixed_value
from bayesrank.inference.point_function import Point, PointFunction
from bayesrank.inference.steps.structure import Structure, counted_rows, is_one_real
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints

_WORK_PER_DRAW = 2e7
_MOST_ROUNDS = 24
_WORK_OF_OTHER_TERMS = 5e6
_ANNEALING = np.geomspace(0.01, 1, 30)
# An exchange whose log ratio has this variance is accepted about once in a hundred tries.
_FREEZING_VARIANCE = 25.0
_SWEEPS_TO_WEIGH = 16
_DRAWS_COMPARED = 15
_NEGLIGIBLE_LOG_ODDS = -4.0


class CompletionChain:
    """Every move keeps the model's own density, whatever else that holds."""

    _thetas: Floats
    _kappas: Floats

    def __init__(self, model: Model, value: Variable, compile_kwargs: dict[str, Any] | None):
        structure, rv = Structure(model), model.values_to_rvs[value]
        rows, center, *terms = rv.owner.inputs[2:]
        self._name, self._code, self._rows = value.name, rv.owner.op.code, as_ints(rows.data)
        terms = model.replace_rvs_by_values(terms)
        inputs = structure.value_inputs(pt.concatenate(terms))

        def other_terms(variable: Variable) -> list[Variable]:
            return [x for x in structure.touched_by(variable) if x is not rv]

        def total(owners: list[Variable]) -> Variable:
            return sum((pt.sum(structure.terms[x]) for x in owners), pt.zeros(()))

        if users := other_terms(value):
            raise ValueError(
                f"{users[0].name!r} depends on the sampled completions {value.name!r}, whose moves "
                "cannot weigh it. Let it depend on the centre or the spread instead."
            )
        self._fixed_center, self._center_name, self._elsewhere = fixed_value(center), "", None
        self._share_tried = 1.0
        if self._fixed_center is None:
            own = model.rvs_to_values.get(center) if center in model.free_RVs else None
            owners = [] if own is None else other_terms(own)
            if (
                own is None
                or own in inputs
                or any(isinstance(x.owner.op, CompletedVariable) for x in owners)
            ):
                raise ValueError(
                    f"To sample {value.name!r}, its centre must be fixed, or a free variable on "
                    "which neither its spread nor other sampled rows depend. Put rows that share "
                    "a centre in one variable, with a spread for each, as in theta[group]."
                )
            self._center_name = own.name
            if owners != [center] or not isinstance(center.owner.op, UniformVariable):
                self._elsewhere = PointFunction(model, total(owners), compile_kwargs)
                work = sum(_work(model, x) for x in owners) * 4 * self._rows.shape[1]
                self._share_tried = _WORK_OF_OTHER_TERMS / max(work, _WORK_OF_OTHER_TERMS)
        is_carried = len(inputs) == 1 and is_one_real(inputs[0])
        self._spread_name = inputs[0].name if is_carried else ""
        rest = total(other_terms(inputs[0]) if is_carried else [])
        self._terms = PointFunction(model, [*terms, rest], compile_kwargs)

        # The less that the rows say, the more the completions hold the parameters where they are.
        # Four of the models have a rugged posterior besides.
        wanted = 2 + 0.5 / max(ordered_shares(self._rows).mean(), 1e-9)
        wanted += self._rows.shape[1] ** 2 / 40 * (self._code in (CAYLEY, HAMMING, ULAM, ISR))
        affordable = _WORK_PER_DRAW / len(self._rows) / sweep_work(self._code, self._rows.shape[1])
        self._rounds = int(np.clip(min(wanted, affordable), 1, _MOST_ROUNDS))
        moves.compile_moves()

    def enter(self, rng: np.random.Generator, point: Point) -> None:
        self._rng, self._point = rng, point
        self._state = to_state(self._rows, point[self._name])
        center = point[self._center_name] if self._center_name else self._fixed_center
        self.center = as_ints(center).copy()
        self._read_spread()

    def leave(self) -> Point:
        return self._with(self.center) | {self._name: to_values(self._code, self._state)}

    def start(self) -> bool:
        """Returns whether the posterior has modes that the chain cannot weigh.

        A prior on the centre that the data contradict can hold it while ``theta`` falls to 0. So a
        start that first ignores the prior must meet one from the prior's own centre.
        """
        if not (self._center_name and self._elsewhere and self._spread_name):
            self._anneal(is_free=self._elsewhere is None or self._rng.random() < 0.5)
            return False
        given, ends, sizes = self.leave(), [], []
        for is_free in (True, False):
            self.enter(self._rng, given)
            self._anneal(is_free)
            trace = []
            for _ in range(2 * _DRAWS_COMPARED):
                self.advance(adapt=True)
                trace.append(np.abs(self._thetas).mean())
            ends.append(self.leave())
            sizes.append(trace[_DRAWS_COMPARED:])
        self.enter(self._rng, ends[self._rng.integers(2)])
        lower, higher = sorted(sizes, key=np.mean)
        return bool(max(lower) < min(higher) and 2 * np.mean(lower) < np.mean(higher))

    def _anneal(self, is_free: bool) -> None:
        """From random completions, which find the data as ``theta`` rises. A free centre starts at
        random, and ignores the model's other terms on the way."""
        self._width, held, elsewhere = 1.0, self.center.copy(), self._elsewhere
        if self._center_name and is_free:
            self._rng.shuffle(self.center)
            self._elsewhere = None
        zeros, halves = np.zeros_like(self._thetas), np.full_like(self._thetas, np.log(2))
        for _ in range(8):
            mixer = ISR if self._code == ISR else KENDALL
            moves.refresh_all(self._rng, mixer, self._state, self.center, zeros, halves)
        thetas, kappas = self._thetas, self._kappas
        for scale in _ANNEALING:
            if self._spread_name:
                self._move_spread(adapt=True)
            else:
                self._thetas, self._kappas = scale * thetas, halves + scale * (kappas - halves)
            self._refresh()
            self._move_center()
        self._elsewhere = elsewhere
        if not np.isfinite(self._other_terms(self.center)):
            self.center = held

    def advance(self, adapt: bool) -> None:
        for turn in range(self._rounds):
            if turn % 3 == 0:
                self._move_center()
            if turn % 3 or not self._center_name or turn == self._rounds - 1:
                self._refresh()
            self._move_spread(adapt)

    def settle(self) -> list[tuple[int, int]]:
        """Turn round the neighbours that the moves cannot, wherever the likelihood then rises.

        With thousands of completions, each one's small stake in the present centre adds up to a
        wall. Returns the walled pairs whose other order is likely enough to matter.
        """
        for _ in range(3 * len(self.center) * bool(self._center_name)):
            first, second = self._gains(), self._gains()
            if ((first - second) ** 2).sum(axis=0).max() / 2 < _FREEZING_VARIANCE / 2:
                break
            log_odds, errors, is_walled = self._weigh_neighbours()
            order, busy = np.argsort(self.center), set[int]()
            for place in np.argsort(-log_odds):
                is_better = is_walled[place] and log_odds[place] > 2 * errors[place]
                if is_better and not busy & {place, place + 1}:
                    busy |= {place, place + 1}
                    self.center = self._turned(order[place])
            if not busy:
                in_doubt = is_walled & (log_odds + 2 * errors > _NEGLIGIBLE_LOG_ODDS)
                return [(order[place], order[place + 1]) for place in np.flatnonzero(in_doubt)]
            for _ in range(8):
                self._refresh()
                self._move_spread(adapt=False)
        return []

    def _weigh_neighbours(self) -> tuple[Floats, Floats, np.ndarray]:
        """The log odds of each exchange with the completions summed out, judge by judge."""
        ratios, sums, squares = np.zeros((3, 2, len(self._rows), len(self.center) - 1))
        for sweep in range(2 * _SWEEPS_TO_WEIGH):
            gains, half = self._gains(), sweep // _SWEEPS_TO_WEIGH
            ratios[half] += np.exp(gains) / _SWEEPS_TO_WEIGH
            sums[half] += gains / _SWEEPS_TO_WEIGH
            squares[half] += gains**2 / _SWEEPS_TO_WEIGH
        logs = np.log(ratios)
        # A jackknife takes out the bias of the logarithm, which would favour the present order.
        log_odds = (2 * np.log(ratios.mean(axis=0)) - logs.mean(axis=0)).sum(axis=0)
        if self._elsewhere:
            others = [self._other_terms(self._turned(x)) for x in np.argsort(self.center)[:-1]]
            log_odds += np.array(others) - self._other_terms(self.center)
        variance = (squares.mean(axis=0) - sums.mean(axis=0) ** 2).sum(axis=0)
        errors = np.linalg.norm(logs[0] - logs[1], axis=0) / 2
        return log_odds, errors, variance > _FREEZING_VARIANCE

    def _gains(self) -> Floats:
        self._refresh()
        return moves.neighbour_gains(self._code, self._state, self.center, self._thetas)

    def _turned(self, item: int) -> Ints:
        return moves.proposed_center(self.center, moves.EXCHANGE, item, 1)

    def _refresh(self) -> None:
        arguments = self._code, self._state, self.center, self._thetas, self._kappas
        moves.refresh_all(self._rng, *arguments)

    def _move_center(self) -> None:
        if not self._center_name:
            return
        rng, plan = self._rng, moves.plan_proposals(self._rng, self._code, len(self.center))
        arguments = rng, self._code, self._state, self.center, self._thetas, self._kappas
        if self._elsewhere is None:
            moves.move_center(*arguments, plan, 0.0)
            return
        current = self._other_terms(self.center)
        for index in np.flatnonzero(rng.random(len(plan)) < self._share_tried):
            proposal = moves.proposed_center(self.center, *plan[index])
            proposed = self._other_terms(proposal)
            moves.move_center(*arguments, plan[index : index + 1], proposed - current)
            if np.array_equal(proposal, self.center):
                current = proposed

    def _move_spread(self, adapt: bool) -> None:
        """A slice move by shrinking (Neal, 2003), between sweeps, as the two hold each other."""
        if not self._spread_name:
            return
        rng, point, name = self._rng, self._with(self.center), self._spread_name
        cost, made = all_costs(self._code, self._state, self.center)

        def height(value: np.ndarray) -> float:
            theta, kappa, log_normalizer, rest = self._terms(point | {name: value})
            return float(rest - (theta * cost + kappa * made + log_normalizer).sum())

        start = point[name]
        level, low = height(start) - rng.exponential(), -self._width * rng.random()
        high = low + self._width
        while not height(moved := np.asarray(start + (step := rng.uniform(low, high)))) >= level:
            low, high = (step, high) if step < 0 else (low, step)
            if high - low < 1e-12:
                return
        if adapt:
            self._width = min(0.9 * self._width + 0.8 * abs(step), 10.0)
        self._point = point | {name: moved}
        self._read_spread()

    def _read_spread(self) -> None:
        self._thetas, self._kappas = (
            as_floats(np.broadcast_to(x, len(self._rows)).copy())
            for x in self._terms(self._point)[:2]
        )

    def _other_terms(self, center: Ints) -> float:
        return float(self._elsewhere(self._with(center))) if self._elsewhere else 0.0

    def _with(self, center: Ints) -> Point:
        return self._point | ({self._center_name: center.copy()} if self._center_name else {})


def _work(model: Model, rv: Variable) -> float:
    is_known = rv in model.observed_RVs and hasattr(rv.owner.op, "work")
    counted = counted_rows(model, rv) if is_known else None
    return rv.owner.op.work(*counted) if counted else 0.0

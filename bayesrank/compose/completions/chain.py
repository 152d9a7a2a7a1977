"""A chain over the completions of rows, their centres, and the numbers behind their spreads."""

from operator import itemgetter

import numpy as np
from pytensor.graph import Variable

from bayesrank.compose.completions import moves
from bayesrank.compose.completions.centers import FreeCenter
from bayesrank.compose.completions.choice import ordered_shares, sweep_work
from bayesrank.compose.completions.judges import SampledJudges, log_weights
from bayesrank.compose.completions.state import to_state, to_values
from bayesrank.distances import CHEBYSHEV, FOOTRULE, KENDALL, LEE, SPEARMAN
from bayesrank.graphs.variables import fixed_value
from bayesrank.inference.point_function import Point
from bayesrank.inference.slices import Slice
from bayesrank.inference.steps.scatter import completed_at_random
from bayesrank.inference.steps.structure import Structure
from bayesrank.kernels.compiled import Floats, as_floats, as_ints

_WORK_PER_DRAW = 2e7
_MOST_ROUNDS = 24
_MOST_NUMBERS_CARRIED = 12
_ANNEALING = np.geomspace(0.01, 1, 30)
_REANNEALINGS, _REANNEALING = 2, np.linspace(0.3, 1, 60)
_STARTS_PER_CLASS, _ROUNDS_TO_SEED, _ROUNDS_TO_RELEASE = 3, 12, 8
_SWEEPS_PER_JUDGE = 4
_DRAWS_COMPARED = 15


class CompletionChain:
    """Every move keeps the model's own density, whatever else that holds."""

    def __init__(self, structure: Structure, value: Variable) -> None:
        model, rv = structure.model, structure.model.values_to_rvs[value]
        rows, thetas, offsets, *centers = rv.owner.inputs[2:]
        self._name, self._code, self._rows = value.name, rv.owner.op.code, as_ints(rows.data)
        if users := [x for x in structure.touched_by(value) if x is not rv]:
            raise ValueError(
                f"{users[0].name!r} depends on the sampled completions {value.name!r}, whose moves "
                "cannot weigh it. Let it depend on the centre or the spread instead."
            )
        fixed, n_items = [fixed_value(x) for x in centers], self._rows.shape[1]
        self._centers = as_ints([np.zeros(n_items) if x is None else x for x in fixed])
        free = dict.fromkeys(x for x, ranks in zip(centers, fixed, strict=True) if ranks is None)
        self._free = [FreeCenter(structure, rv, x) for x in free]
        self._has_classes = len(centers) > 1

        # The completions hold the spreads tightly, so a few numbers take turns with them here.
        terms = model.replace_rvs_by_values([thetas, offsets])
        carried = structure.smallest_reals(structure.value_inputs(*terms), _MOST_NUMBERS_CARRIED)
        self._slices = [Slice(x.name, self._spread_density) for x in carried]
        # Starts are compared by these terms too, so with classes they include the centres'.
        weighed = [*carried, *(model.rvs_to_values[x] for x in free if self._has_classes)]
        others = structure.total([x for x in structure.touched_by(*weighed) if x is not rv])
        self._terms = structure.compile([*terms, others])

        # The less that the rows say, the more the completions hold the parameters where they are.
        wanted = 2 + 0.5 / max(ordered_shares(self._rows).mean(), 1e-9)
        self._is_rugged = self._code not in (KENDALL, FOOTRULE, SPEARMAN, CHEBYSHEV, LEE)
        wanted += n_items**2 / 40 if self._is_rugged else 0
        affordable = _WORK_PER_DRAW / len(self._rows) / sweep_work(self._code, n_items)
        self._rounds = int(np.clip(min(wanted, affordable), 1, _MOST_ROUNDS))
        moves.compile_moves()

    def enter(self, rng: np.random.Generator, point: Point) -> None:
        self._rng, self._point, centers = rng, point, self._centers.copy()
        for center in self._free:
            centers[center.labels] = point[center.name]
        state = to_state(self._rows, point[self._name])
        self.judges = SampledJudges(rng, self._code, state, centers, *self._read_spreads())

    def leave(self) -> Point:
        return self._with_centers() | {self._name: to_values(self._code, self.judges.state)}

    def log_density(self) -> float:
        """Up to a constant, and with the labels summed out."""
        others = self._terms(self._with_centers())[2]
        return float(others + np.logaddexp.reduce(self.judges.log_joints()).sum())

    def start(self) -> bool:
        """Returns whether the posterior has modes that the chain cannot weigh.

        A prior on the centre that the data contradict can hold it while ``theta`` falls to 0. So a
        start that first ignores the prior must meet one from the prior's own centre.
        """
        self._sweeps, rng, given = _SWEEPS_PER_JUDGE, self._rng, self.leave()
        for move in self._slices:
            move.start(rng, given, 0)
        # Classes have their own search, in which the summed rows must have their say.
        is_pulled = any(x.has_prior if self._has_classes else x.has_other_terms for x in self._free)
        if not (is_pulled and self._slices):
            is_free = not is_pulled or rng.random() < 0.5
            self._start_from(given, is_free, is_free and is_pulled)
            return False
        ends, sizes = [], []
        for is_free in (True, False):
            self._start_from(given, is_free, is_free)
            trace = []
            for _ in range(2 * _DRAWS_COMPARED):
                self.advance(adapt=True)
                trace.append(np.abs(self.judges.own_thetas).mean())
            ends.append(self.leave())
            sizes.append(trace[_DRAWS_COMPARED:])
        self.enter(rng, ends[rng.integers(2)])
        lower, higher = sorted(sizes, key=np.mean)
        return bool(max(lower) < min(higher) and 2 * np.mean(lower) < np.mean(higher))

    def _start_from(self, given: Point, is_free: bool, ignore_other_terms: bool) -> None:
        """From random completions. Free centres start at random too; the others as given.

        Classes and rugged distances have many poor modes, so they take the best of several starts.
        Some follow Kendall's distance, which leads smoothly to what the judges agree on.
        """
        codes = [self._code]
        is_searched = self._free and is_free and (self._has_classes or not ignore_other_terms)
        if self._is_rugged and is_searched:
            codes += [KENDALL] * (2 if self._has_classes else 1)
        if self._has_classes:
            codes = np.resize(codes, _STARTS_PER_CLASS * len(self._free) or 1).tolist()
        ends = []
        for code in codes:
            self.enter(self._rng, given)
            moves.randomize(self._rng, self._code, self.judges.state)
            if self._has_classes or code != self._code:
                self._seed(code, is_free, ignore_other_terms)
            else:
                self._anneal(is_free, ignore_other_terms)
            for center in self._free:
                point = self._with_centers()
                if not np.isfinite(center.other_terms(point, point[center.name])):
                    self.judges.centers[center.labels] = given[center.name]
            if len(codes) == 1:
                return
            ends.append(self._scored())
        for _ in range(_REANNEALINGS if self._has_classes else 0):
            self.enter(self._rng, max(ends, key=itemgetter(0))[1])
            self._reanneal()
            ends.append(self._scored())
        self.enter(self._rng, max(ends, key=itemgetter(0))[1])

    def _scored(self) -> tuple[float, Point]:
        """Where a few rounds lead, after an estimate of its log posterior."""
        for _ in range(_ROUNDS_TO_RELEASE):
            self._move_spreads(adapt=True)
            self._round()
        end = self.leave()
        return self.judges.log_likelihood() + float(self._terms(end)[2]), end

    def _anneal(self, is_free: bool, ignore_other_terms: bool) -> None:
        """The completions find the data as ``theta`` rises."""
        judges, thetas = self.judges, self.judges.thetas
        if self._free and is_free:
            self._rng.shuffle(judges.centers[0])
        for scale in _ANNEALING:
            judges.thetas = scale * thetas
            self._move_spreads(adapt=True)
            self._round(ignore_other_terms)

    def _reanneal(self) -> None:
        """Keep the labels, while the centres melt and set again."""
        thetas = self.judges.thetas
        for scale in _REANNEALING:
            self.judges.thetas = scale * thetas
            self.judges.refresh()
            self._move_centers()

    def _seed(self, code: int, is_free: bool, ignore_other_terms: bool) -> None:
        """As in k-means, each centre starts at a judge, and all have one weight and one ``theta``.
        Left to itself, ``theta`` would fall to 0, and classes would never part."""
        rng, judges = self._rng, self.judges
        for center in self._free if is_free else []:
            judges.centers[center.labels] = completed_at_random(rng, rng.choice(self._rows, 1))
        # A class of noise is kept empty, or it would take the judges before the others could.
        is_noise = ~judges.thetas.any(axis=1) & judges.thetas.any()
        judges.offsets = np.full_like(judges.thetas, np.where(is_noise, -np.inf, 0)[:, None])
        judges.labels = rng.choice(np.flatnonzero(~is_noise), len(self._rows))
        first, last = rng.uniform(0.2, 1), 2 if code == KENDALL else 1
        own, theta = (judges.sharp_theta(x) for x in (self._code, code))
        judges.code = code
        for scale in np.geomspace(first, last, _ROUNDS_TO_SEED):
            judges.thetas = np.full_like(judges.thetas, scale * theta)
            self._round(ignore_other_terms)
        # The centres are held until the completions and the model's own spreads suit them.
        judges.code, judges.thetas = self._code, np.full_like(judges.thetas, own)
        for turn in range(2 * _ROUNDS_TO_SEED):
            judges.refresh()
            if turn >= _ROUNDS_TO_SEED:
                self._move_spreads(adapt=True)
        judges.thetas, judges.offsets = self._read_spreads()

    def advance(self, adapt: bool) -> None:
        self._change_labels()
        for turn in range(self._rounds):
            if turn % 3 == 0:
                self._move_centers()
            if turn % 3 or not self._free or turn == self._rounds - 1:
                self.judges.refresh()
            self.judges.draw_labels()
            self._move_spreads(adapt)

    def _round(self, ignore_other_terms: bool = False) -> None:
        self.judges.refresh()
        self.judges.draw_labels()
        self._change_labels()
        self._move_centers(ignore_other_terms)

    def settle(self) -> tuple[list[tuple], bool]:
        """Pairs that a centre cannot turn round, each after a label of its class; and whether
        judges cannot leave their classes."""
        pairs, is_frozen = [], False
        for center in self._free:
            for _ in range(3 * self._rows.shape[1]):
                walled = center.turn_walled_pairs(self.judges, self._with_centers())
                if walled is not None:
                    pairs += [(center.labels[0], *pair) for pair in walled]
                    break
                for _ in range(8):
                    self.judges.refresh()
                    self._move_spreads(adapt=False)
        if self._has_classes:
            self._sweeps, is_frozen = self.judges.tune_annealing()
        return pairs, is_frozen

    def _change_labels(self) -> None:
        if self._has_classes:
            self.judges.change_labels(1.0, 1, through_zero=False)
            share = _SWEEPS_PER_JUDGE / self._sweeps
            self.judges.change_labels(share, self._sweeps, through_zero=True)

    def _move_centers(self, ignore_other_terms: bool = False) -> None:
        for center in self._free:
            center.move(self.judges, self._with_centers(), ignore_other_terms)

    def _move_spreads(self, adapt: bool) -> None:
        if not self._slices:
            return
        judges, point = self.judges, self._with_centers()
        members = judges.labels == np.arange(len(judges.centers))[:, None]
        self._totals = [members * x for x in (1.0, *judges.costs(judges.labels))]
        if self._is_shared:
            self._totals = [x.sum(axis=1, keepdims=True) for x in self._totals]
        with np.errstate(invalid="ignore", over="ignore"):
            for move in self._slices:
                point = move.move(self._rng, point, adapt)
        self._point = point
        judges.thetas, judges.offsets = self._read_spreads()

    def _spread_density(self, point: Point) -> float:
        """Given the labels and the completions."""
        (thetas, offsets, others), (count, cost, made) = self._terms(point), self._totals
        return float(others + (count * offsets + log_weights(thetas, cost, made)).sum())

    def _read_spreads(self) -> list[Floats]:
        terms, shape = self._terms(self._point)[:2], (len(self._centers), len(self._rows))
        self._is_shared = terms[0].shape[1] == 1
        return [as_floats(np.full(shape, x)) for x in terms]

    def _with_centers(self) -> Point:
        return self._point | {x.name: self.judges.centers[x.labels[0]].copy() for x in self._free}

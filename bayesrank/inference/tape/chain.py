"""One chain of NUTS: where it starts, and how it is tuned."""

import time

import numpy as np

from bayesrank.inference.tape import nuts
from bayesrank.inference.tape.evaluation import Tape, value_and_gradient
from bayesrank.inference.tape.metric import Metric, estimate_metric
from bayesrank.kernels.compiled import Floats

_USUAL_ACCEPT, _MOST_ACCEPT = 0.8, 0.95
_SHORTEST_WINDOW = 8
_SHARE_FOR_METRIC = 0.8
_SHARE_FOR_ARRIVING = 0.15
_BATCH_SECONDS = 0.1
_DIVERGING = list(nuts.STATISTICS).index("diverging")


def is_usable(tape: Tape, point: Floats) -> bool:
    """Whether the density and its gradient are finite."""
    gradient = np.empty_like(point)
    return bool(
        np.isfinite(value_and_gradient(tape, point, gradient)) and np.isfinite(gradient).all()
    )


def compile_sampler(rng: np.random.Generator, tape: Tape, point: Floats) -> None:
    """By a run of no draws, so that the first real one is not taken for a slow one."""
    nuts.run(rng, tape, Metric.diagonal(np.ones_like(point)), point, nuts.new_pace(1.0), 0.0, 0)


class NutsChain:
    """Starts within ``jitter`` of a usable ``center``. Without a ``target_accept``, it aims at 0.8,
    and higher if it diverges while tuning."""

    def __init__(
        self,
        rng: np.random.Generator,
        tape: Tape,
        center: Floats,
        jitter: float,
        tune: int,
        target_accept: float | None,
    ) -> None:
        self._rng, self._tape, self._tune, self.batch = rng, tape.private(), tune, 1
        self._is_cautious, self._accept = (
            target_accept is None,
            float(target_accept or _USUAL_ACCEPT),
        )
        while not is_usable(
            self._tape, point := center + rng.uniform(-jitter, jitter, len(center))
        ):
            jitter = 0.98 * jitter if jitter > 1e-9 else 0.0
        self._point, gradient = point, np.empty_like(point)
        value_and_gradient(self._tape, point, gradient)
        # A slope of g, about 1 from the peak, suggests a curvature of g.
        self._metric = Metric.diagonal(
            (1 + (np.abs(gradient) + np.abs(gradient).mean()) / 2) ** -0.5
        )
        self._pace, self._tuned = nuts.new_pace(0.25), 0
        self._window: list[tuple[Floats, Floats, Floats]] = []
        self._updates = _window_ends(tune)

    def advance(self, count: int, tuning: bool) -> tuple[Floats, dict[str, np.ndarray]]:
        """The next points and their statistics. They do not depend on how they are batched."""
        start, parts, left = time.perf_counter(), [], count
        while left:
            is_gathering = tuning and bool(self._updates)
            some = min(left, self._updates[0] - self._tuned) if is_gathering else left
            state = self._rng, self._tape, self._metric, self._point, self._pace
            parts.append(nuts.run(*state, self._accept if tuning else 0.0, some))
            left, self._tuned = left - some, self._tuned + some * tuning
            if is_gathering:
                self._window.append(parts[-1])
                if self._tuned == self._updates[0]:
                    self._update()
        each = (time.perf_counter() - start + 1e-6) / count
        self.batch = max(1, min(int(_BATCH_SECONDS / each), 8 * self.batch))
        points, statistics = (np.concatenate([part[at] for part in parts]) for at in (0, 2))
        columns = zip(nuts.STATISTICS.items(), statistics.T, strict=True)
        return points, {name: column.astype(kind) for (name, kind), column in columns}

    def _update(self) -> None:
        points, gradients, statistics = map(np.concatenate, zip(*self._window, strict=True))
        self._metric = estimate_metric(points, gradients, self._metric)
        # Dual averaging opens each window with some steps that are far too long.
        has_diverged = statistics[len(statistics) // 3 :, _DIVERGING].any()
        if self._is_cautious and has_diverged and self._tuned > _SHARE_FOR_ARRIVING * self._tune:
            self._accept = min((1 + self._accept) / 2, _MOST_ACCEPT)
        self._pace = nuts.new_pace(nuts.settled_step(self._pace))
        self._window, self._updates = [], self._updates[1:]


def _window_ends(tune: int) -> list[int]:
    """The draws after which the metric is estimated. Each window is twice the one before."""
    ends: list[int] = []
    end = min(int(_SHARE_FOR_METRIC * tune), tune - 2 * _SHORTEST_WINDOW)
    while end >= _SHORTEST_WINDOW:
        ends, end = [end, *ends], end // 2
    return ends

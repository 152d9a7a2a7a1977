"""Latent classes over any likelihood, with the labels summed out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.terms.regression import uniform_log_probs_of

CLASS_DIM = "latent_class"


@dataclass(frozen=True)
class MixtureLikelihood(Likelihood):
    """Every parameter of the component has an axis of classes after that of the draws."""

    name = "mixture"
    component: Likelihood
    classes: int
    noise_class: bool

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*self.component.parameters, "weight", *["noise_weight"] * self.noise_class)

    @property
    def core(self) -> Likelihood:
        return self.component.core

    def by_class(self, draws: Draws) -> list[Draws]:
        names = self.component.parameters
        return [{name: draws[name][:, label] for name in names} for label in range(self.classes)]

    def weights(self, draws: Draws) -> Floats:
        """Draws × classes, with the noise class last."""
        return np.column_stack(
            [draws[name] for name in self.parameters[len(self.component.parameters) :]]
        )

    def log_joints(self, rows: Ints, draws: Draws) -> Floats:
        """Classes × rows × draws: the log probability of being in the class and giving the row."""
        with np.errstate(divide="ignore"):
            log_weights = np.log(self.weights(draws)).T
        parts = [self.component.log_probs(rows, own) for own in self.by_class(draws)]
        if self.noise_class:
            parts.append(uniform_log_probs_of(rows)[:, None])
        joints = np.empty((len(parts), *parts[0].shape))
        for part, own, joint in zip(parts, log_weights, joints, strict=True):
            np.add(part, own, out=joint)
        return joints

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        joints = self.log_joints(rows, draws)
        peak = joints.max(axis=0)
        return peak + np.log(np.exp(joints - peak).sum(axis=0))

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        weights = self.weights(draws)
        labels = (weights.cumsum(axis=1)[:, :-1] < rng.random((len(weights), 1))).sum(axis=1)
        ranks = None
        for label, of_class in enumerate(self.by_class(draws)):
            own = self.component.draw(rng, of_class)
            ranks = rng.permuted(own, axis=1) if ranks is None else ranks
            ranks[labels == label] = own[labels == label]
        return as_ints(ranks)

    def for_judges(
        self, draws: Draws, profiles: Any, profile: Any, draw: Ints
    ) -> tuple[Likelihood, Draws]:
        classes = [
            self.component.for_judges(own, profiles, profile, draw)[1]
            for own in self.by_class(draws)
        ]
        own = {name: np.stack([x[name] for x in classes], axis=1) for name in classes[0]}
        own |= {name: draws[name][draw] for name in ("weight", "noise_weight") if name in draws}
        return MixtureLikelihood(self.core, self.classes, self.noise_class), own

    def errors(self, of_core: Callable[[Ints, Draws], Floats], rows: Any, draws: Draws) -> Floats:
        """The classes' errors, by their mean weights."""
        errors = [self.component.errors(of_core, rows, own) for own in self.by_class(draws)]
        return np.tensordot(draws["weight"].mean(axis=0), errors, 1)

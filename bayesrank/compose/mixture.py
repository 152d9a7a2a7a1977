"""Latent classes over any likelihood, with the labels summed out."""

import math
from dataclasses import dataclass

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.kernels.rows import uniform_log_probs


@jit
def total_log_prob(log_joints: Floats, counts: Floats) -> tuple[float, Floats]:
    """From classes × rows of log weight plus log probability; with the gradient."""
    total, shares = 0.0, np.empty_like(log_joints)
    for row in range(len(counts)):
        peak, mass = -np.inf, 0.0
        for label in range(len(log_joints)):
            peak = max(peak, log_joints[label, row])
        for label in range(len(log_joints)):
            shares[label, row] = math.exp(log_joints[label, row] - peak)
            mass += shares[label, row]
        if not mass >= 1:
            return -np.inf, np.zeros_like(shares)
        total += counts[row] * (peak + math.log(mass))
        for label in range(len(log_joints)):
            shares[label, row] *= counts[row] / mass
    return total, shares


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

    def of_class(self, draws: Draws, label: int) -> Draws:
        return {name: draws[name][:, label] for name in self.component.parameters}

    def weights(self, draws: Draws) -> Floats:
        """Draws × classes, with the noise class last."""
        return np.column_stack(
            [draws[name] for name in self.parameters[len(self.component.parameters) :]]
        )

    def log_joints(self, rows: Ints, draws: Draws) -> Floats:
        """Classes × rows × draws: the log probability of being in the class and giving the row."""
        with np.errstate(divide="ignore"):
            log_weights = np.log(self.weights(draws)).T
        parts = [
            self.component.log_probs(rows, self.of_class(draws, k)) for k in range(self.classes)
        ]
        parts += [uniform_log_probs(as_ints(rows))[0][:, None]] * self.noise_class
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
        for label in range(self.classes):
            own = self.component.draw(rng, self.of_class(draws, label))
            ranks = rng.permuted(own, axis=1) if ranks is None else ranks
            ranks[labels == label] = own[labels == label]
        return as_ints(ranks)

    @property
    def approximation(self) -> str | None:
        return self.component.approximation

    @property
    def remedy(self) -> str:
        return self.component.remedy

    def approximation_errors(self, rows: Ints, draws: Draws) -> Floats:
        """The classes' errors, by their mean weights."""
        errors = [
            self.component.approximation_errors(rows, self.of_class(draws, k))
            for k in range(self.classes)
        ]
        return np.tensordot(draws["weight"].mean(axis=0), errors, 1)

    def total_error(self, counts: Ints, errors: Floats) -> float:
        return self.component.total_error(counts, errors)

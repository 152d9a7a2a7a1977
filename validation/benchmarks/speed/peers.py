"""The samplers that bayesrank is held against. Each gives its kept draws and its CPU seconds."""

import shutil
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar, NamedTuple

import numpy as np

import bayesrank as br
from validation.benchmarks.clock import timed
from validation.benchmarks.speed.exact import prior_mean
from validation.benchmarks.speed.quality import Draws, draws_of, relabelled


class Walk(NamedTuple):
    """A random walk of log ``theta``, which takes a step once in ``every`` iterations."""

    start: float
    sd: float
    every: int


@dataclass(frozen=True)
class BayesMallows:
    """With our priors. The settings are those of its ``set_compute_options``."""

    name: ClassVar[str] = "BayesMallows"
    iterations: int
    rho_proposal: str
    leap_size: int
    thinning: int
    theta: Walk
    aug_method: str = "uniform"
    burn_in: float = 0.1
    chains: int = 4

    def version(self) -> str | None:
        return _r_version(self.name)

    def sample(self, data: br.Rankings, family: Any, seed: int) -> tuple[Draws, float]:
        classes, ranks = family.classes, _top_ranks(data)
        # A row with a frequency gets one class and one completion, which is another model.
        if classes == 1 and ranks.all():
            rows = np.column_stack([data.counts, data.patterns])
        else:
            rows = np.column_stack([np.ones(len(ranks)), ranks])
        model = {"distance": family.distance, "classes": classes, "seed": seed}
        model["prior_mean"] = prior_mean(family.distance, data.n_items)
        out = _run_r("bayesmallows.R", rows, asdict(self) | self.theta._asdict() | model)
        theta = out["theta"].reshape(self.chains, -1, classes)
        draws = {
            "center": out["center"].reshape(self.chains, -1, classes, data.n_items),
            "theta": theta[:, :: self.thinning // self.theta.every],
        }
        if classes > 1:
            draws["weight"] = out["weight"].reshape(self.chains, -1, classes)
        return _kept(draws, self.burn_in), out["seconds"].item()


@dataclass(frozen=True)
class PLMIX:
    """With its own gamma priors. A Gibbs sampler has nothing to tune but its start."""

    name: ClassVar[str] = "PLMIX"
    iterations: int
    burn_in: float
    chains: int = 2

    def version(self) -> str | None:
        return _r_version(self.name)

    def sample(self, data: br.Rankings, family: Any, seed: int) -> tuple[Draws, float]:
        classes, ranks = family.classes, _top_ranks(data)
        is_sparse = np.arange(data.n_items) < np.count_nonzero(ranks, axis=1)[:, None]
        orderings = (np.argsort(data.ranks, axis=1) + 1) * is_sparse
        out = _run_r("plmix.R", orderings, asdict(self) | {"classes": classes, "seed": seed})
        logs = np.log(out["worth"]).reshape(self.chains, -1, data.n_items, classes).swapaxes(2, 3)
        draws = {"utility": logs - logs.mean(axis=3, keepdims=True)}
        if classes > 1:
            draws["weight"] = out["weight"].reshape(self.chains, -1, classes)
        return _kept(draws, self.burn_in), out["seconds"].item()


@dataclass(frozen=True)
class PlainPyMC:
    """Plackett–Luce of complete rankings as a potential, under the sampler that PyMC picks."""

    name: ClassVar[str] = "PyMC"
    draws: int
    chains: int = 4

    def version(self) -> str | None:
        import pymc as pm

        return pm.__version__

    def sample(self, data: br.Rankings, family: Any, seed: int) -> tuple[Draws, float]:
        self._fit(data, 10, 10, seed)
        idata, seconds = timed(lambda: self._fit(data, self.draws, 500, seed))
        return draws_of(idata), seconds.cpu

    def _fit(self, data: br.Rankings, draws: int, tune: int, seed: int) -> Any:
        import pymc as pm

        worst_first = np.argsort(-np.asarray(data.ranks, int), axis=1)
        with pm.Model():
            utility = pm.ZeroSumNormal("utility", 1 + np.log(data.n_items), shape=data.n_items)
            left = pm.math.exp(utility)[worst_first].cumsum(axis=1)
            # The chosen items' utilities sum to zero in every complete ranking.
            pm.Potential("y", -pm.math.log(left).sum())
            return pm.sample(
                draws,
                tune=tune,
                chains=self.chains,
                cores=1,
                random_seed=seed,
                quiet=True,
                compute_convergence_checks=False,
            )


type Peer = BayesMallows | PLMIX | PlainPyMC


def _top_ranks(data: br.Rankings) -> np.ndarray:
    """With 0 for the items tied at the bottom."""
    ranks = np.asarray(data.ranks, int)
    last = ranks.max(axis=1, keepdims=True)
    return np.where((ranks == last) & (last < data.n_items), 0, ranks)


def _kept(draws: Draws, burn_in: float) -> Draws:
    draws = {name: x[:, int(burn_in * x.shape[1]) :] for name, x in draws.items()}
    return relabelled(draws) if "weight" in draws else {k: x[:, :, 0] for k, x in draws.items()}


def _r_version(package: str) -> str | None:
    """None where it is not installed."""
    if not shutil.which("Rscript"):
        return None
    command = ["Rscript", "-e", f"cat(format(packageVersion('{package}')))"]
    return subprocess.run(command, capture_output=True, text=True).stdout or None


def _run_r(script: str, rows: np.ndarray, settings: dict[str, Any]) -> dict[str, np.ndarray]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "rows.csv", rows, fmt="%d", delimiter=",")
        (folder / "settings.dcf").write_text("".join(f"{k}: {x}\n" for k, x in settings.items()))
        command = ["Rscript", Path(__file__).with_name(script), folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return {path.name: np.fromfile(path) for path in folder.iterdir() if not path.suffix}

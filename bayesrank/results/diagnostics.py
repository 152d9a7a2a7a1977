"""Whether a fit can be trusted, and what to do if not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayesrank.errors import ApproximationWarning, DiagnosticWarning, warn
from bayesrank.results.consensus import median_ranks
from bayesrank.results.mixing import mixing_table, split_r_hat
from bayesrank.rows.labels import set_codes
from bayesrank.rows.safe_text import printable

LARGEST_R_HAT = 1.01
R_HAT_OF_SEPARATE_MODES = 1.1
SMALLEST_ESS = 400
FEWEST_DRAWS = 8
_NAMES_SHOWN = 10


@dataclass(frozen=True)
class Problem:
    """One reason for doubt."""

    kind: str
    """One of chains, center, r_hat, ess, divergences, tree_depth, stuck, approximation, modes,
    empty, duplicate, frozen and conflict."""
    description: str
    remedy: str

    def __str__(self) -> str:
        return printable(f"{self.description} {self.remedy}")  # It may quote items' names.

    def warn(self) -> None:
        approximate = self.kind == "approximation"
        warn(str(self), ApproximationWarning if approximate else DiagnosticWarning)


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """The problems of a fit. It is true, and ``ok``, when there are none."""

    problems: tuple[Problem, ...]

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(f"- {problem}" for problem in self.problems) or "No problems found."


def sampling_problems(idata: xr.DataTree, items: Sequence[str]) -> Iterator[Problem]:
    posterior = idata["posterior"].dataset
    if "sample_stats" not in idata.children:  # Every parameter was fixed.
        return
    if "diverging" in idata["sample_stats"] and (
        count := int(idata["sample_stats"]["diverging"].sum())
    ):
        yield Problem(
            "divergences",
            f"{count:,} draws were divergent: the sampler failed in part of the posterior.",
            "Fit again with target_accept=0.95, or with a narrower prior.",
        )
    if "reached_max_treedepth" in idata["sample_stats"] and (
        count := int(idata["sample_stats"]["reached_max_treedepth"].sum())
    ):
        yield Problem(
            "tree_depth",
            f"{count:,} draws reached the greatest tree depth: the sampler was stopped before it "
            "had crossed the posterior, and may have missed a part of it.",
            "Fit again with more tune, with a target_accept of 0.8, or with a narrower prior.",
        )
    if "stuck_pairs" in idata["sample_stats"] and (
        count := int(idata["sample_stats"]["stuck_pairs"].isel(draw=-1).max())
    ):
        yield Problem(
            "stuck",
            f"The sampled completions of the partial rows hold {count} pair(s) of neighbours in "
            "the centre still, although the other order is plausible. The consensus looks surer "
            "than it is.",
            "Use PlackettLuceModel, which needs no completions, or select fewer items.",
        )
    if any("unweighed_modes" in name and x.any() for name, x in idata["sample_stats"].items()):
        yield Problem(
            "modes",
            "The posterior has separate modes, in which the judges agree more or less, and a chain "
            "could not cross between them. The draws may be from the lesser one.",
            "Weaken any prior on the centre, try another distance, or select fewer items.",
        )
    if posterior.sizes["chain"] < 2 or posterior.sizes["draw"] < FEWEST_DRAWS:
        yield Problem(
            "chains",
            "There are too few chains or draws to tell whether the sampler found the posterior.",
            "Fit again with chains=4 and draws=1000.",
        )
        return

    table = mixing_table(posterior)
    if "center" in posterior:
        centers = posterior["center"].transpose("chain", "draw", ...).values
        by_class = np.moveaxis(centers.reshape(*centers.shape[:2], -1, len(items)), 2, 0)
        for label, own in enumerate(by_class, 1):
            prefix = f"center[{label}, " if centers.ndim > 3 else "center["
            r_hats = [r for name, r in table["r_hat"].items() if name.startswith(prefix)]
            if max([*r_hats, *_mode_r_hats(own)], default=1) > R_HAT_OF_SEPARATE_MODES:
                yield _disagreement(own, items, f" of class {label}" * (centers.ndim > 3))
    if len(unmixed := table[table["r_hat"] > LARGEST_R_HAT]):
        yield Problem(
            "r_hat",
            f"The chains have not mixed: R-hat is above {LARGEST_R_HAT} for {len(unmixed)} of "
            f"{len(table)} varying parameters, and {unmixed['r_hat'].max():.3f} for "
            f"{unmixed['r_hat'].idxmax()}.",
            "Fit again with more tune and more draws.",
        )
    if len(scarce := table[table["ess"] < SMALLEST_ESS]):
        yield Problem(
            "ess",
            f"The effective sample size (ESS) is below {SMALLEST_ESS} for {len(scarce)} of "
            f"{len(table)} varying parameters, and {scarce['ess'].min():.0f} for "
            f"{scarce['ess'].idxmin()}, so the summaries are noisy.",
            "Fit again with more draws.",
        )


def _mode_r_hats(centers: np.ndarray) -> Iterator[float]:
    """R-hat of being at each chain's commonest centre, which no single rank need reveal."""
    hashes = centers.astype(np.uint64) @ set_codes(centers.shape[-1])[0]
    for chain in hashes:
        distinct, counts = np.unique(chain, return_counts=True)
        if not (is_there := hashes == distinct[counts.argmax()]).all():
            yield split_r_hat(is_there)


def _disagreement(centers: np.ndarray, items: Sequence[str], whose: str) -> Problem:
    chains_by_ordering: dict[str, list[str]] = {}
    orderings = np.array([np.argsort(median_ranks(chain)) for chain in centers])
    # A long list is shown from just before the first place in dispute.
    first = max(
        0, min(int(np.ptp(orderings, axis=0).astype(bool).argmax()) - 1, len(items) - _NAMES_SHOWN)
    )
    for chain, ordering in enumerate(orderings):
        names = [items[item] for item in ordering[first : first + _NAMES_SHOWN]]
        names = ["..."] * (first > 0) + names + ["..."] * (first + _NAMES_SHOWN < len(items))
        chains_by_ordering.setdefault(" > ".join(names), []).append(str(chain))
    found = "; ".join(
        f"chain {', '.join(chains)}: {text}" for text, chains in chains_by_ordering.items()
    )
    return Problem(
        "center",
        f"The chains disagree about the centre{whose} ({found}), so the consensus and its "
        "probabilities are not to be trusted.",
        "Fit again with more tune and more draws. If they still disagree, the posterior has "
        "separate modes, as when judges form camps, are too few for so many items, or contradict "
        "the prior: try another distance, or fewer items.",
    )

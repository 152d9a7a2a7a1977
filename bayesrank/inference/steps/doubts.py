"""What a ranking's sampler knows to be doubtful, as ``pm.sample`` reports it."""

from pymc.stats.convergence import SamplerWarning, WarningType

from bayesrank.likelihoods.mallows.conflict import CONFLICT, CONFLICT_REMEDY

_FROZEN = "It never moved, and no other start could be found. That does not show it to be certain."
_UNWEIGHED = (
    "Its posterior has separate modes, and a chain could not cross between them, so the draws may "
    "be from the lesser one."
)


def sampler_warning(
    name: str, *, is_frozen: bool = False, is_unweighed: bool, is_contradicted: bool = False
) -> SamplerWarning | None:
    """For the ``warning`` statistic of a chain's last draw, which PyMC logs."""
    doubts = {
        _FROZEN: is_frozen,
        _UNWEIGHED: is_unweighed,
        f"{CONFLICT} {CONFLICT_REMEDY}": is_contradicted,
    }
    if not (message := " ".join(text for text, holds in doubts.items() if holds)):
        return None
    return SamplerWarning(WarningType.CONVERGENCE, f"Check {name!r}. {message}", "warn")

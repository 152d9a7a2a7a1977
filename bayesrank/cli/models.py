"""The models that ``--model`` can name. Naming one loads nothing."""

from typing import TYPE_CHECKING

import bayesrank as br

if TYPE_CHECKING:
    from bayesrank.families.family import Family

MALLOWS = ("kendall", "footrule", "spearman", "chebyshev", "cayley", "ulam", "hamming", "lee")
NAMES = (*MALLOWS, "plackett-luce")
DEFAULTS = {"fit": ["kendall"], "compare": ["kendall", "footrule", "plackett-luce"]}
_ALIASES = {"mallows": "kendall", "luce": "plackett-luce", "pl": "plackett-luce"}


def canonical(name: str) -> str:
    """Accept ``Plackett_Luce`` and ``mallows:lee`` for ``plackett-luce`` and ``lee``."""
    name = name.lower().replace("_", "-").replace(":", "-").removeprefix("mallows-")
    return _ALIASES.get(name, name)


def make_family(name: str, antimode: bool, normalizer: str) -> "Family":
    if name in MALLOWS:
        return br.MallowsModel(name, antimode=antimode, normalizer=normalizer)
    return br.PlackettLuceModel()

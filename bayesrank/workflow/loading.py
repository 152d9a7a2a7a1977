"""A fit from the file that it was saved to."""

import os
from pathlib import Path
from typing import cast

from bayesrank.data.ranked_set_sample import RankedSetSample
from bayesrank.families.fingerprint import check_same_code
from bayesrank.families.records import decode_family
from bayesrank.likelihoods.ranked_sets.fit import RSSFit
from bayesrank.results.fit import Fit, posterior_of
from bayesrank.results.storage import read_fit
from bayesrank.results.storage.container import understood


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a file that :meth:`Fit.save` wrote, in this release or an earlier one.

    The fit is read into memory, and the file closed. Nothing in the file is run as code.

    Raises
    ------
    DataError
        If the file is missing, damaged, not a saved fit, or in a newer format.

    Examples
    --------
    .. code-block:: python

        fit.save("kendall.nc")
        br.load("kendall.nc").consensus()
    """
    file = Path(os.path.expanduser(path))
    stored = read_fit(file)
    with understood(file):
        family = decode_family(stored.family, stored.shelf)
        family.specify(stored.data)
        if isinstance(stored.data, RankedSetSample):
            return cast(Fit, RSSFit(family, stored.data, stored.idata))
        fit = Fit(family, stored.data, stored.idata)
        # A likelihood from a later release is better refused now than on first use.
        _ = posterior_of(fit).draws
        check_same_code(posterior_of(fit))
    return fit

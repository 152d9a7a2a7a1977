"""The errors and warnings that bayesrank raises."""

import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class DataError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the mend."""


class MissingCodeError(DataError):
    """A saved fit needs a class or a function of the user's that has not been defined."""


class BayesrankWarning(UserWarning):
    """The base of every warning from bayesrank."""


class DataWarning(BayesrankWarning):
    """The data were read under an assumption that you should check."""


class DiagnosticWarning(BayesrankWarning):
    """A result should not be trusted as it stands."""


class ApproximationWarning(BayesrankWarning):
    """An approximation is in use where its error could change a conclusion."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's line, however deep in the package the cause was found."""
    warnings.warn(message, category, stacklevel=2, skip_file_prefixes=(_PACKAGE,))

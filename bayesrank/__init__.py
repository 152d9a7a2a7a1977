"""Bayesian models for ranking data, on PyMC and ArviZ."""

import lazy_loader

from bayesrank.cache import pytensor_folder

pytensor_folder.provide_folder()

# PyMC takes seconds to import, so each name is loaded on first use. The stub lists them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.1.0"

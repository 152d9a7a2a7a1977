"""Rankings, the readers that make them from files, and data sets."""

# The package's lazy loader looks this name up here, and does not import it as a submodule.
from bayesrank.data import datasets as datasets

"""Matplotlib figures. Each draws on ``ax``, or on a new figure, and returns it."""

from bayesrank.plot.chains import trace
from bayesrank.plot.comparison import compare, compare_classes
from bayesrank.plot.intervals import consensus, utilities
from bayesrank.plot.latent_classes import classes
from bayesrank.plot.observed import pairwise_wins, rank_shares
from bayesrank.plot.predictive import ppc_distance, ppc_pairs, ppc_ranks
from bayesrank.plot.probabilities import pairwise_probabilities, rank_probabilities
from bayesrank.plot.ranked_sets import error_matrix

__all__ = [
    "classes",
    "compare",
    "compare_classes",
    "consensus",
    "error_matrix",
    "pairwise_probabilities",
    "pairwise_wins",
    "ppc_distance",
    "ppc_pairs",
    "ppc_ranks",
    "rank_probabilities",
    "rank_shares",
    "trace",
    "utilities",
]

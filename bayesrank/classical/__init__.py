"""The classical tests and clustering of Nikolov (2020). None of it needs PyMC."""

from bayesrank.classical.clustering import kmeans, uniform_cost
from bayesrank.classical.perfect_ranking import perfect_ranking_null, perfect_ranking_test, power
from bayesrank.classical.two_samples import two_sample_null, two_sample_test
from bayesrank.classical.uniformity import marginals_test, total_nonuniformity, uniformity_test

__all__ = [
    "kmeans",
    "marginals_test",
    "perfect_ranking_null",
    "perfect_ranking_test",
    "power",
    "total_nonuniformity",
    "two_sample_null",
    "two_sample_test",
    "uniform_cost",
    "uniformity_test",
]

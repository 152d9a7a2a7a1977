"""Every built-in likelihood, for a saved posterior to find by its name. None of it needs PyMC."""

# ruff: noqa: F401
import bayesrank.compose.mixture
import bayesrank.likelihoods.bivariate_logistic.likelihood
import bayesrank.likelihoods.exponential.likelihood
import bayesrank.likelihoods.generalized_mallows.likelihood
import bayesrank.likelihoods.isr.likelihood
import bayesrank.likelihoods.mallows.likelihood
import bayesrank.likelihoods.morgenstern.likelihood
import bayesrank.likelihoods.nested_logit.likelihood
import bayesrank.likelihoods.plackett_luce.likelihood
import bayesrank.likelihoods.staged.likelihood
import bayesrank.likelihoods.thurstone.likelihood

"""Model families: priors, with build, fit and mle."""

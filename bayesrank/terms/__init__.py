"""What a parameter is built from: priors, the effects of covariates, and pooling."""

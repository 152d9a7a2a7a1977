"""The bivariate logistic model of three items."""

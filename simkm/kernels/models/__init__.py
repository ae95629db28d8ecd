"""The likelihoods of regression models, and the sums of log-rank tests."""

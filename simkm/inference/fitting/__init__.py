"""What all regression models share: covariates, Newton's method and tests."""

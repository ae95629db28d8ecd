# The full-data analysis of Bonneville and others (2022), doi 10.1177/09622802221102623.
description: Cause-specific Cox models of two competing risks (Bonneville and others 2022)
n: 500
replicates: 2800
generator: bonneville_2022.py:competing_risks
estimators:
  first_cause:
    {kind: cox, covariates: [x, z], columns: {event: first_cause}, truth: {x: 1, z: 1}}
  second_cause:
    {kind: cox, covariates: [x, z], columns: {event: second_cause}, truth: {x: 0.5, z: 0.5}}

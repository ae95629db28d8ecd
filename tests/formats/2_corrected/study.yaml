n: 40
replicates: 20
lifetime: {kind: exponential, rate: 1}
covariates:
  arm: {kind: binary, coefficient: 0.5}
  site: {kind: binary, coefficient: 3}
estimators:
  by_site: {kind: logrank, covariate: arm, strata: site}

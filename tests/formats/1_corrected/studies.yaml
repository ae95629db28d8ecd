# Folders that format 1 wrote, one for each scenario. They stay as they are.
n: 20
replicates: 30
lifetime: {kind: weibull, shape: 2, scale: 1}
times: [1]
scenarios:
  sound: {censored: 0.2, estimators: {mean: {kind: restricted_mean, tau: 1}}}
  wrong_truth: {estimators: {mean: {kind: restricted_mean, tau: 1e4}}}
  kept: {estimators: {mean: {kind: restricted_mean, tau: 1}}, measures: [keep]}
  separated:
    censored: 0.6
    covariates: {x: {kind: binary, coefficient: -2.5}}
    estimators: {cox: cox}

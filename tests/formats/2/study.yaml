# What the files beside this one hold. They stay as they are: every later release must open them.
n: 30
replicates: 40
lifetime: {kind: weibull, shape: 2, scale: 1}
censored: 0.1
covariates: {x: {kind: binary, coefficient: 0.5}}
times: {probabilities: [0.3, 0.6]}
estimators:
  km: {kind: kaplan_meier}
  cox: {kind: cox}
measures: {keep: true}

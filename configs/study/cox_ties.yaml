description: Bias of Cox's coefficient by Breslow's, Efron's and the exact rule, as times get coarser
n: 200
replicates: 4000
lifetime: {kind: exponential, rate: 1}
covariates:
  treated: {kind: binary, coefficient: 0.7}
censored: 0.2
round_to: [0.01, 0.1, 0.25, 0.5]
estimators:
  efron: {kind: cox, ties: efron}
  breslow: {kind: cox, ties: breslow}
  exact: {kind: cox, ties: exact}

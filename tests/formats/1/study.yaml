# What the files beside this one hold. They stay as they are: every later release must open them.
n: 150
replicates: 600
seed: 1
lifetime: {kind: gamma, shape: 2, rate: 1}
censoring: {kind: uniform, high: 5}
times: [1, 3]
estimators:
  km: {kind: kaplan_meier}
  sakm: {kind: adaptive_tail}
measures: {keep: true}

description: Size and power of weighted log-rank tests under early, late and proportional differences
n: 100
replicates: 10000
censoring: {kind: uniform, high: 4}
populations:
  control: {lifetime: {kind: exponential, rate: 1}}
scenarios:
  no_difference:
    populations:
      treated: {lifetime: {kind: exponential, rate: 1}}
  proportional:
    populations:
      treated: {lifetime: {kind: exponential, rate: 0.65}}
  early:
    populations:
      treated: {lifetime: {kind: piecewise_exponential, breaks: [0.5], rates: [0.4, 1]}}
  late:
    populations:
      treated: {lifetime: {kind: piecewise_exponential, breaks: [0.5], rates: [1, 0.4]}}
estimators:
  logrank: {kind: logrank}
  gehan: {kind: logrank, weights: gehan}
  tarone_ware: {kind: logrank, weights: tarone_ware}
  peto_peto: {kind: logrank, weights: peto_peto}
  fh_1_0: {kind: logrank, weights: fleming_harrington, p: 1}
  fh_0_1: {kind: logrank, weights: fleming_harrington, q: 1}

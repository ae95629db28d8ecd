description: The averaged tail in 12 scenarios that had no part in its design
n: [50, 200, 1000]
replicates: 2000
times: {probabilities: [0.5, 0.9, 0.95, 0.99]}
scenarios:
  gamma_3:
    lifetime: {kind: gamma, shape: 3, rate: 1}
    censoring: &trial {kind: staggered_entry, accrual: 2, follow_up: 1}
    censored: 0.45
  gamma_falling:
    lifetime: {kind: gamma, shape: 0.7, rate: 1}
    censoring: &fixed {kind: type_1, time: 1}
    censored: 0.35
  weibull_mild:
    lifetime: {kind: weibull, shape: 1.2, scale: 1}
    censoring: &uniform {kind: uniform, high: 1}
    censored: 0.6
  weibull_steep:
    lifetime: {kind: weibull, shape: 4, scale: 1}
    censoring: *trial
    censored: 0.55
  generalized_gamma:
    lifetime: {kind: generalized_gamma, shape: 3, power: 0.6, scale: 1}
    censoring: *uniform
    censored: 0.5
  log_normal:
    lifetime: {kind: log_normal, median: 1, sigma: 0.8}
    censoring: *fixed
    censored: 0.3
  log_logistic:
    lifetime: {kind: log_logistic, shape: 1.3, scale: 1}
    censoring: *trial
    censored: 0.35
  pareto:
    lifetime: {kind: pareto, shape: 4, scale: 1}
    censoring: *uniform
    censored: 0.45
  gompertz:
    lifetime: {kind: gompertz, rate: 0.2, growth: 0.6}
    censoring: {kind: exponential, rate: 1}
    censored: 0.55
  bathtub:
    lifetime: {kind: exponential_power, shape: 0.8, scale: 1}
    censoring: *trial
    censored: 0.3
  three_steps:
    lifetime: {kind: piecewise_exponential, breaks: [0.3, 0.8], rates: [0.4, 1.2, 0.7]}
    censoring: *trial
    censored: 0.35
  rounded:
    lifetime: {kind: weibull, shape: 1.5, scale: 1}
    censoring: {kind: type_1, time: 1}
    round_to: 0.1
estimators:
  km: {kind: kaplan_meier}
  sakm: {kind: adaptive_tail}
  weibull: {kind: parametric, family: weibull}
  averaged: {kind: averaged_tail}
measures: {intervals: true, bands: false}

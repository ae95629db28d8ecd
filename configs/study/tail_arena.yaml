description: The averaged tail against KM, SAKM and a Weibull model, in 14 scenarios
n: [50, 200, 1000]
replicates: 2000
times: {probabilities: [0.5, 0.9, 0.95, 0.99]}
scenarios:
  # The five of Grama et al.
  exponential_light:
    lifetime: {kind: exponential, rate: 1}
    censoring: {kind: exponential, rate: 0.5}
  exponential_heavy:
    lifetime: {kind: exponential, rate: 1}
    censoring: {kind: exponential, rate: 3.5}
  cauchy_1:
    lifetime: {kind: rescaled_cauchy, location: 40, scale: 5}
    censoring: {kind: rescaled_cauchy, location: 20, scale: 10}
  cauchy_2:
    lifetime: {kind: rescaled_cauchy, location: 30, scale: 20}
    censoring: {kind: rescaled_cauchy, location: 40, scale: 2}
  gamma:
    lifetime: {kind: gamma, shape: 10, rate: 1}
    censoring: {kind: gamma, shape: 8.5, rate: 1.2}
  # Nine trials whose accrual lasts as long as their follow-up, stretched to censor 40%.
  weibull_falling:
    lifetime: {kind: weibull, shape: 0.7, scale: 1}
    censoring: &trial {kind: staggered_entry, accrual: 1, follow_up: 1}
    censored: 0.4
  weibull_rising:
    lifetime: {kind: weibull, shape: 2, scale: 1}
    censoring: *trial
    censored: 0.4
  log_normal:
    lifetime: {kind: log_normal, median: 1, sigma: 1}
    censoring: *trial
    censored: 0.4
  log_logistic:
    lifetime: {kind: log_logistic, shape: 2, scale: 1}
    censoring: *trial
    censored: 0.4
  gompertz:
    lifetime: {kind: gompertz, rate: 0.1, growth: 1}
    censoring: *trial
    censored: 0.4
  step_down:
    lifetime: {kind: piecewise_exponential, breaks: [0.2], rates: [2, 0.4]}
    censoring: *trial
    censored: 0.4
  step_up:
    lifetime: {kind: piecewise_exponential, breaks: [1], rates: [0.15, 1]}
    censoring: *trial
    censored: 0.4
  bathtub:
    lifetime: {kind: exponential_power, shape: 0.5, scale: 1}
    censoring: *trial
    censored: 0.4
  mixture:
    lifetime:
      kind: mixture
      components: [{kind: exponential, rate: 3}, {kind: exponential, rate: 0.3}]
      weights: [0.4, 0.6]
    censoring: *trial
    censored: 0.4
estimators:
  km: {kind: kaplan_meier}
  sakm: {kind: adaptive_tail}
  weibull: {kind: parametric, family: weibull}
  averaged: {kind: averaged_tail}
measures: {intervals: true, bands: false}

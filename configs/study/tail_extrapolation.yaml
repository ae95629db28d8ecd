description: SAKM against parametric extrapolation, in the five scenarios of Grama et al.
n: 200
replicates: 2000
times: {quantiles: [0.5, 0.75, 0.9, 0.95, 0.99]}
scenarios:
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
estimators:
  km: {kind: kaplan_meier}
  sakm: {kind: adaptive_tail}
  exponential: {kind: exponential_model}
  weibull: {kind: parametric, family: weibull}
  log_normal: {kind: parametric, family: log_normal}
  log_logistic: {kind: parametric, family: log_logistic}
  generalized_gamma: {kind: parametric, family: generalized_gamma}
measures: {bands: false}

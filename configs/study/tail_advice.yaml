description: SAKM's default rule, whole-sample option and calibrated D, with bootstrap coverage
extends: tail_extrapolation
estimators:
  whole_sample: {kind: adaptive_tail, whole_sample: true}
  calibrated: {kind: adaptive_tail, critical_value: auto}
  exponential: null
  weibull: null
  log_normal: null
  log_logistic: null
  generalized_gamma: null
measures:
  intervals: {methods: [bootstrap], level: 0.95, resamples: 1000}

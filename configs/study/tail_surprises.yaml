description: Where every extrapolation fails, with a cured fraction or a hazard that changes later
n: [200, 1000]
replicates: 2000
censoring: {kind: staggered_entry, accrual: 0.6, follow_up: 0.6}  # Follow-up ends at time 1.2.
times: [1.5, 2, 3]
scenarios:
  cured: {lifetime: {kind: cure, fraction: 0.3, lifetime: {kind: exponential, rate: 3}}}
  late_rise: {lifetime: {kind: piecewise_exponential, breaks: [1.2], rates: [1, 4]}}
  late_fall: {lifetime: {kind: piecewise_exponential, breaks: [1.2], rates: [1, 0.25]}}
estimators:
  km: {kind: kaplan_meier}
  sakm: {kind: adaptive_tail}
  weibull: {kind: parametric, family: weibull}
  averaged: {kind: averaged_tail}
measures: {intervals: true, bands: false}

description: Does smoothing beat KM? The nine families of Rossa and Zielinski; the design is ours
n: [10, 25, 100]
replicates: 10000
censored: [0, 0.25, 0.5]  # by exponential censoring
times: {quantiles: [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95]}
scenarios:
  exponential: {lifetime: {kind: exponential, rate: 1}}
  weibull: {lifetime: {kind: weibull, shape: 2, scale: 1}}
  gamma: {lifetime: {kind: gamma, shape: 3, rate: 1}}
  generalized_gamma: {lifetime: {kind: generalized_gamma, shape: 0.5, power: 3, scale: 1}}
  log_normal: {lifetime: {kind: log_normal, median: 1, sigma: 1}}
  gompertz: {lifetime: {kind: gompertz, rate: 0.1, growth: 1}}
  pareto: {lifetime: {kind: pareto, shape: 2, scale: 1}}
  log_logistic: {lifetime: {kind: log_logistic, shape: 3, scale: 1}}
  exponential_power: {lifetime: {kind: exponential_power, shape: 0.5, scale: 1}}
estimators:
  km: {kind: kaplan_meier}
  smoothed: {kind: smoothed_km}
measures: {pitman: true, bands: false}

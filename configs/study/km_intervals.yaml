description: Coverage of KM's linear, log and log-log intervals
n: [25, 50, 200]
replicates: 10000
lifetime: {kind: weibull, shape: 1.5, scale: 1}
censored: [0.2, 0.5]
times: {quantiles: [0.05, 0.1, 0.25, 0.5, 0.75, 0.9]}
estimators:
  km: {kind: kaplan_meier}
measures:
  intervals: {methods: [linear, log, log-log], level: 0.95}
  bands: false

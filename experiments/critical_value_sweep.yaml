description: SAKM's error at a far quantile, by D, sample size and censoring
n: [50, 200, 1000]
censored: [0.2, 0.5, 0.8]
replicates: 10000
lifetime: {kind: weibull, shape: 1.3, scale: 1}
times: {quantiles: [0.95]}
estimators:
  km: {kind: kaplan_meier}
  sakm: {kind: adaptive_tail, critical_value: [2, 4, 6, 8, 10, 12]}
measures: {bands: false}

description: KM against SAKM under 77% censoring (Grama et al., Figure 2 and Table 1)
n: [20, 200, 500]
replicates: 2000
lifetime: {kind: gamma, shape: 10, rate: 1}
censoring: {kind: gamma, shape: 8.5, rate: 1.2}
times: {start: 0, stop: 25, step: 0.5}
estimators:
  km: {kind: kaplan_meier}
  sakm: {kind: adaptive_tail, critical_value: 6}

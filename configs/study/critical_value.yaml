description: SAKM's error under the exponential law, for D from 1 to 12 (Grama et al., Figure 3)
n: 200
replicates: 2000
lifetime: {kind: exponential, rate: 1}
censoring: {kind: exponential, rate: [0.5, 3.5]}
times: {start: 0, stop: 8, step: 0.1}
estimators:
  km: {kind: kaplan_meier}
  exponential: {kind: exponential_model}
  sakm: {kind: adaptive_tail, critical_value: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
measures: {bands: false}

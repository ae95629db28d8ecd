description: The false-alarm rate of critical_value=auto and of the tail's p-value, at 5%
n: [50, 200]
replicates: 4000
lifetime: {kind: exponential, rate: 1}
censoring: [{kind: exponential, rate: 1}, {kind: uniform, high: 1}]
censored: [0.1, 0.8]
times: [1]
estimators:
  sakm: {kind: adaptive_tail, critical_value: 6}
  calibrated: {kind: adaptive_tail, critical_value: auto}
  tail_test: {kind: tail_test, null_samples: 199}
measures: {bands: false, estimates: false}

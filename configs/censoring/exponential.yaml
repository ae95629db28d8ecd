kind: exponential
rate: 0.5

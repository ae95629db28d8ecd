kind: exponential
rate: 1

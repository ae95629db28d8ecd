kind: exponential_power
shape: 0.7
scale: 1

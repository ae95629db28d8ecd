kind: uniform
high: 1

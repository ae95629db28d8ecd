kind: uniform
high: 3

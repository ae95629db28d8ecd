kind: pareto
shape: 3
scale: 1

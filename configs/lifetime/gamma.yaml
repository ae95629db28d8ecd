kind: gamma
shape: 2
rate: 1

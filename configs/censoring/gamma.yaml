kind: gamma
shape: 8.5
rate: 1.2

kind: generalized_gamma
shape: 2
power: 1.5
scale: 1

kind: gompertz
rate: 0.5
growth: 1

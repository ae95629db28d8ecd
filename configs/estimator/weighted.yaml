weighted: {kind: weighted_km, upper: 1}

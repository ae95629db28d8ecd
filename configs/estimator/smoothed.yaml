smoothed: {kind: smoothed_km}

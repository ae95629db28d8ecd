fleming_harrington: {kind: fleming_harrington}

sakm: {kind: adaptive_tail}

averaged_survival: {kind: averaged_tail, pooling: survival}

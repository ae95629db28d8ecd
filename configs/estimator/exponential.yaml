exponential: {kind: exponential_model}

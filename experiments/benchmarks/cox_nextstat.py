"""Times nextstat's bare Cox fit for cox.py. Its arguments and output are those of cox.R."""

import sys
import time

import nextstat
import numpy as np

rows, n, size, repeats = map(int, sys.argv[2:])
samples = [
    (values[:, 0].tolist(), (values[:, 1] == 1).tolist(), values[:, 2:].tolist())
    for values in np.fromfile(sys.argv[1]).reshape(rows, n, size + 2)
]
seconds = []
for _ in range(repeats):
    begun = time.process_time()
    fits = [nextstat.fit(nextstat.CoxPhModel(*sample, ties="efron")) for sample in samples]
    seconds.append(time.process_time() - begun)
print(min(seconds) / rows, *(value for fit in fits for value in fit.bestfit), sep="\n")

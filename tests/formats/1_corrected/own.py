def crude(time, event, grid):
    return (time[:, None] > grid).mean(axis=0)

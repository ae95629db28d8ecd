"""From a study to a dataset: design points, blocks, workers, checkpoints and result files."""

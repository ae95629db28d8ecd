"""Store: folders, locks, checkpoints and result files. Nothing here knows of a study."""

"""Cox's model: its fit, its curves, its checks and the selection of its terms."""

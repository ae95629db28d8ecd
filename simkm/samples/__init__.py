"""The data that estimators see: blocks of samples, and their tables of counts."""

"""From a stored result to data frames, tables, figures and one page. Nothing is simulated."""

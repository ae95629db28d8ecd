"""The three papers: their figures and tables, and every printed number beside ours."""

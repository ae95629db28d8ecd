"""Elementary functions, linear algebra, sorting and moments."""

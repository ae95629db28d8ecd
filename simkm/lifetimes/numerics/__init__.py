"""Integration and tabulation, for laws without a closed form."""

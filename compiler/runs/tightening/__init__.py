"""Rows that every schedule keeps, and that let a solver finish the model alone."""

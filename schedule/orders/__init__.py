"""The schedule as a table of orders."""

"""Readers of solution files, one for each solver. `solution.read_solution` takes any of them."""

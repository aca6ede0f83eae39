"""Readers of solution files, one for each format."""

from pnetc.solvers.readers.solution import BrokenSolution, read_solution

__all__ = ["BrokenSolution", "read_solution"]

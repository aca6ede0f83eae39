"""Solvers, each in a child process."""

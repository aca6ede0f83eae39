"""Simulated annealing: one loop, and a compiled simulation for each time model."""

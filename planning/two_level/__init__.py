"""Strategies for the run model."""

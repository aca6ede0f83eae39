"""Strategies for the period model."""

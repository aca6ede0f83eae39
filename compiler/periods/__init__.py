"""The period model."""

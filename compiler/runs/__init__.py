"""The run model."""

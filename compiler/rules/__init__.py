"""The families that both time models share."""

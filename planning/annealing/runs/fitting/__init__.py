"""Fits the volumes and the pace of a first plan to the windows of all tanks at once."""

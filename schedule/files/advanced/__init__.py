"""The file that `advance` writes: round figures, in a text that keeps the user's tables."""

"""The `classic` formulation: the rows of the two papers on periods."""

"""Model files: MPS, LP and the name map."""

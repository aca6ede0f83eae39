"""The Python API, one file for each function, and what they share. `pnetc` itself holds the public names."""

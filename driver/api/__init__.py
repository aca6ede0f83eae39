"""The Python API, which does all that a command does. `pnetc` itself holds the public names."""

"""What is known about a network without a solver. `pnetc check` runs it, so it imports nothing heavy."""

"""The commands. Those that share a module need much the same imports, which keeps each quick to start."""

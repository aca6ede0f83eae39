"""The commands. Those that share a module need the same imports, so none is slowed by the others."""

"""The networks that ship with pnetc."""

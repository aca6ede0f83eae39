"""The `pnetc` command."""

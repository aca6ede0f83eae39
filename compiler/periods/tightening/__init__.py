"""The second layer of `tight`: rows that no schedule needs, and that raise the bound."""

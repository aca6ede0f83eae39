"""Reads a .pnet file into blocks: includes, parameters and expressions. `assembly` makes a `Network` of them."""

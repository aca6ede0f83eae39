"""From a syntax tree to a checked `Network`, and the services around it.

`loader` is the way in, through `reading/`, `tables/` and `assembly/`. All else works on a finished `Network`.
"""

"""What the kernels of both time models share: the loop over moves, random numbers, and their compiler.

A kernel is the part of an annealer that runs as machine code. It is written in plain Python: see `translate.py`.
"""

"""The compiled part of the search: the event simulation, the moves and the annealing loop."""

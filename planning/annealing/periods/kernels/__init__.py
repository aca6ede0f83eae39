"""The period kernel: the moves, and the simulation that scores a plan. It is compiled to machine code."""

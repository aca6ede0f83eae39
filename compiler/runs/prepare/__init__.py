"""What is worked out before any row: the most that can flow, the slots, the edges, and what a model leaves out."""

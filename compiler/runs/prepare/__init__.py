"""What is worked out before any row: the order of the pipes, the most that can flow, the slots and the size."""
